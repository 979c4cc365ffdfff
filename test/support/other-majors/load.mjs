/** Imports a library in the version that this folder has. */
export const load = (name) => import(name);
