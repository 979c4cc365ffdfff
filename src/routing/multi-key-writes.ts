import type { Request } from '../connection/request.js';
import { identify } from '../protocol/arguments.js';

function keysOf(request: Request): Set<string> {
  const keys = new Set<string>();
  for (const { command, args } of request.extras?.block ?? [request]) {
    if (command.routesByChannel) continue;
    for (const index of command.findKeys(args)) keys.add(identify(args[index]));
  }
  return keys;
}

/**
 * The unanswered writes that have several keys. While their slot migrates, a node refuses one if
 * any of its keys has left, and would accept the next call on a key that has not. So a call may
 * follow on the wire only if it has all of the write's keys, and is refused with it, or none.
 */
export class MultiKeyWrites {
  /** For each slot and key, the keys of the latest such write. They include the earlier ones'. */
  readonly bySlot: Map<number, Map<string, string[]>> = new Map();

  mayBeFollowedBy(request: Request): boolean {
    const latest = this.bySlot.get(request.slot);
    if (latest === undefined) return true;
    const keys = keysOf(request);
    const earlier = new Set<string[] | undefined>();
    for (const key of keys) earlier.add(latest.get(key));
    return [...earlier].every((write) => write?.every((key) => keys.has(key)) ?? true);
  }

  /** Returns whether the call is such a write. */
  add(request: Request): boolean {
    const { command, args, slot } = request;
    if (command.plain || !command.writes) return false;
    // Most parts of an MSET have one key.
    if (command.split !== undefined && args.length <= (command.split === 'pairs' ? 2 : 1))
      return false;
    const keys = [...keysOf(request)];
    if (keys.length < 2) return false;
    let latest = this.bySlot.get(slot);
    if (latest === undefined) this.bySlot.set(slot, (latest = new Map<string, string[]>()));
    for (const key of keys) latest.set(key, keys);
    request.more().keySet = keys;
    return true;
  }

  delete({ slot, extras }: Request): void {
    const keys = extras?.keySet;
    const latest = keys && this.bySlot.get(slot);
    if (latest === undefined) return;
    extras!.keySet = undefined;
    for (const key of keys!) if (latest.get(key) === keys) latest.delete(key);
    if (latest.size === 0) this.bySlot.delete(slot);
  }
}
