// Gives the client's replies and errors the forms that ioredis's have.
import { SlotwiseError } from '../../index.js';
import { isObject } from '../../option-rules.js';
import { KEY_FIRST, REPORTS, type Command } from './commands.js';
import type { Callback } from './types.js';
import { world } from '../../world.js';

/** The options that change replies. */
export interface ReplyStyle {
  readonly keyPrefix: string;
  readonly stringNumbers: boolean;
}

const isRecord = (reply: unknown): reply is Record<string, unknown> =>
  isObject(reply) && Object.getPrototypeOf(reply) === Object.prototype;

function mapLeaves(reply: unknown, change: (leaf: unknown) => unknown): unknown {
  if (Array.isArray(reply)) return reply.map((item) => mapLeaves(item, change));
  if (!isRecord(reply)) return change(reply);
  return Object.fromEntries(Object.entries(reply).map(([name, value]) => [name, change(value)]));
}

const asBytes = (leaf: unknown): unknown => (typeof leaf === 'string' ? Buffer.from(leaf) : leaf);
const asText = (leaf: unknown): unknown => (Buffer.isBuffer(leaf) ? leaf.toString() : leaf);
const asDigits = (leaf: unknown): unknown => (typeof leaf === 'bigint' ? leaf.toString() : leaf);

export const decode = (reply: unknown): unknown => mapLeaves(reply, asText);

function restorePrefix(name: string, reply: unknown[], prefix: string): void {
  const isStreamRead = name === 'xread' || name === 'xreadgroup';
  const keyed = isStreamRead ? (reply as unknown[][]) : KEY_FIRST.has(name) ? [reply] : [];
  for (const item of keyed) {
    const key = item[0] as string | Buffer;
    item[0] = typeof key === 'string' ? prefix + key : Buffer.concat([Buffer.from(prefix), key]);
  }
}

export function adaptReply(command: Command, given: unknown, style: ReplyStyle): unknown {
  let reply = given;
  if (isRecord(reply)) {
    if (command.flatHash) reply = Object.entries(reply).flat();
    else if (REPORTS.has(command.name)) [reply] = Object.values(reply);
  }
  if (style.keyPrefix !== '' && Array.isArray(reply))
    restorePrefix(command.name, reply, style.keyPrefix);
  if (command.binary) reply = mapLeaves(reply, asBytes);
  return style.stringNumbers ? mapLeaves(reply, asDigits) : reply;
}

/** Libraries compare this message, word for word. */
export function closedError(cause?: SlotwiseError): SlotwiseError {
  const { command, node, outcome = 'not-run' } = cause ?? {};
  return new SlotwiseError('CLOSED', 'Connection is closed.', { command, node, outcome });
}

/** Only `disconnect()` aborts a call of the facade. */
export function adaptError(error: unknown): Error {
  const isCutOff = error instanceof SlotwiseError && ['CLOSED', 'ABORTED'].includes(error.code);
  return isCutOff ? closedError(error) : (error as Error);
}

export function rethrow(error: unknown): never {
  throw adaptError(error);
}

/** The callback runs outside the promise chain, so that what it throws is an uncaught exception. */
export function withCallback<T>(
  promise: Promise<T>,
  callback: Callback<T> | undefined,
): Promise<T> {
  if (typeof callback === 'function') {
    promise.then(
      (reply) => world.nextTick(() => callback(null, reply)),
      (error) => world.nextTick(() => callback(adaptError(error))),
    );
  }
  return promise;
}
