// Expiry times travel as the time that is left, since two servers' clocks may differ.
import type { Side } from './side.js';

/** A copy's expiry is late by the time that its call took. */
const TOLERANCE_MS = 2000;

/** When a key expires, by this process's clock: `Infinity` for never, and nothing if it has gone. */
export function expiryOf({ exact }: Side, key: Buffer): Promise<number | undefined> {
  return exact
    .pttl(key)
    .then((ttl) => (ttl === -2n ? undefined : ttl === -1n ? Infinity : Date.now() + Number(ttl)));
}

export function isSameExpiry(first: number, second: number): boolean {
  return first === second || Math.abs(first - second) <= TOLERANCE_MS;
}
