import { isSet } from 'node:util/types';

/** A `Set` works wherever an array does. */
export function isList(value: unknown): value is unknown[] | Set<unknown> {
  if (typeof value !== 'object') return false;
  return Array.isArray(value) || (!ArrayBuffer.isView(value) && isSet(value));
}
