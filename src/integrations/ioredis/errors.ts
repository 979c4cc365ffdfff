import { SlotwiseError, type ErrorDetails } from '../../errors.js';

/** Libraries compare this message, word for word. */
export const CLOSED_MESSAGE = 'Connection is closed.';

export function closedError({
  command,
  node,
  outcome = 'not-run',
}: ErrorDetails = {}): SlotwiseError {
  return new SlotwiseError('CLOSED', CLOSED_MESSAGE, { command, node, outcome });
}

/** For a call whose connection was lost. Libraries know it by its message, and users by its code. */
export function lostError(details: ErrorDetails): SlotwiseError {
  return new SlotwiseError('CONNECTION_LOST', CLOSED_MESSAGE, details);
}

/** Calls that were waiting for a connection get it after `maxRetriesPerRequest` failed attempts. */
export class MaxRetriesPerRequestError extends SlotwiseError {
  constructor(limit: number) {
    super(
      'CONNECT_FAILED',
      `Reached the max retries per request limit (which is ${limit}). Refer to "maxRetriesPerRequest" option for details.`,
      { outcome: 'not-run' },
    );
  }

  /** The class's name, also in minified code. */
  override get name(): string {
    return 'MaxRetriesPerRequestError';
  }
}
