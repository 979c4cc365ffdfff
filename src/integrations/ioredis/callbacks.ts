import { world } from '../../world.js';
import type { Callback } from './types.js';

/** What a user's function throws is an uncaught exception, and does not stop its caller. */
export function guarded(run: () => void): void {
  try {
    run();
  } catch (error) {
    world.nextTick(() => {
      throw error;
    });
  }
}

export function withCallback<T>(
  promise: Promise<T>,
  callback: Callback<T> | undefined,
): Promise<T> {
  if (typeof callback === 'function') {
    promise.then(
      (reply) => guarded(() => callback(null, reply)),
      (error: Error) => guarded(() => callback(error)),
    );
  }
  return promise;
}
