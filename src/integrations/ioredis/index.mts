// `import` has an entry of its own, since Node and bundlers disagree on a CommonJS default export.
export * from './index.js';
export { Redis as default } from './index.js';
