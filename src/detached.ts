import { AsyncResource } from 'node:async_hooks';

const root = new AsyncResource('slotwise');
// It has copied the context in which slotwise loaded, which may be that of a server's first request.
for (const field of Object.getOwnPropertySymbols(root))
  if (/^(kResourceStore|context_frame)$/.test(field.description!))
    Reflect.set(root, field, undefined);

/** Runs outside every `AsyncLocalStorage` context. What it starts is shared by all requests. */
export function detached<Result>(run: () => Result): Result {
  return root.runInAsyncScope(run);
}
