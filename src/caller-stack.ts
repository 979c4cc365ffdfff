// Puts the caller's frames on an error, at no cost to calls that succeed.

/** Room for the client's own async functions, which come before the caller's. */
const OWN_FRAMES = 6;

/** Inside an async function that has resumed, V8 lists the functions that are awaiting it. */
export function restack(error: unknown, above: (...args: never[]) => unknown = restack): void {
  const { stackTraceLimit } = Error;
  if (!(error instanceof Error) || !(stackTraceLimit > 0)) return;
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit + OWN_FRAMES);
  Error.captureStackTrace(error, above);
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
}

/** Resolve a call's promise with this, in place of rejecting it. */
export async function rejection(error: Error): Promise<never> {
  await untilAdopted();
  restack(error);
  throw error;
}

/** A promise takes a turn to adopt the one that it is resolved with, and its caller one to await it. */
export function untilAdopted(): Promise<void> {
  return Promise.resolve().then();
}
