import { isPermanent } from '../connection/failure.js';
import type { Node } from '../connection/node.js';
import type { NodeState } from '../connection/node-liveness.js';
import type { CallSettings } from '../connection/request.js';
import { SlotwiseError } from '../errors.js';
import type { Router } from '../routing/router.js';
import { combineFailures } from '../topology/survey.js';
import { world } from '../world.js';
import type { ClientCacheStats } from './client-cache/client-cache.js';
import type { Core } from './core.js';
import type { Role } from './node-handle.js';

/** With the seed's, five sockets. The others open on first use. */
const PRIMARIES_TRIED = 4;

/** One node's share of `stats()`. */
export interface NodeStats {
  address: string;
  role: Role | undefined;
  state: NodeState;
  /** Its unsettled calls and their bytes, which count against `queueLimit`. */
  calls: number;
  bytes: number;
  pool: { open: number; leased: number; waiting: number };
}

/** A snapshot of a client. Counters run from its creation. */
export interface Stats {
  state: 'open' | 'closing' | 'closed';
  /** Unsettled calls. A call that was split counts once for each part. */
  pending: number;
  moved: number;
  asked: number;
  retried: number;
  timeouts: number;
  refreshes: number;
  /** Subscribed channels and patterns. */
  subscriptions: number;
  /** `undefined` without the `clientCache` option. */
  clientCache: ClientCacheStats | undefined;
  nodes: NodeStats[];
}

export function statsOf({ router, hub, clientCache }: Core): Stats {
  const { topology } = router;
  return {
    state: router.state,
    pending: router.calls.size,
    ...router.recovery.counts,
    timeouts: router.timeouts,
    refreshes: topology.refreshes,
    subscriptions: hub?.size ?? 0,
    clientCache: clientCache?.stats,
    nodes: topology.members.map(({ address, role, state, quota, pool }) => ({
      address,
      role,
      state,
      calls: quota.calls,
      bytes: quota.bytes,
      pool: { open: pool.size, leased: pool.leased.size, waiting: pool.waiters },
    })),
  };
}

/** All of a small cluster's primaries, or a sample of a large one's that stays in `tried`. */
function primariesToTry({ primaries, registry }: Router['topology'], tried: Set<Node>): Node[] {
  if (primaries.length <= PRIMARIES_TRIED) return primaries;
  for (const node of tried) if (node.role !== 'primary') tried.delete(node);
  if (tried.size === 0) {
    const dialed = [...registry.all].filter((node) => node.lane !== undefined);
    for (const node of dialed) if (node.role === 'primary') tried.add(node);
    const size = Math.max(1, tried.size + PRIMARIES_TRIED + 1 - Math.max(1, dialed.length));
    const start = Math.floor(world.random() * primaries.length);
    for (let step = 0; step < primaries.length && tried.size < size; step++)
      tried.add(primaries[(start + step) % primaries.length]);
  }
  return [...tried];
}

/** Waits for a slot map and for a first answer from a few of its primaries, and does not retry. */
export function connect({ topology, waiters }: Router, settings: CallSettings): Promise<void> {
  const { refreshes } = topology;
  const tried = new Set<Node>();
  return waiters.until('connect', settings, () => {
    if (topology.primaries.length === 0) {
      // A refresh also ends when its seeds are merely slow.
      if (topology.refreshes === refreshes || !(topology.known || topology.failure)) {
        topology.refreshSoon();
        return topology.discoveryTrouble;
      }
      return (
        topology.failure ??
        new SlotwiseError('CONNECT_FAILED', 'The cluster serves no slots. Has it been created?')
      );
    }
    const primaries = primariesToTry(topology, tried);
    for (const node of primaries) if (node.state === 'idle') node.ask('hello').catch(() => {});
    const failures = primaries.flatMap((node) => node.failure ?? []);
    if (failures.some(isPermanent)) return combineFailures(failures);
    if (failures.length === primaries.length) {
      const { code, message, node, cause } = combineFailures(failures);
      return new SlotwiseError(
        code,
        `${message}. If the nodes announce addresses that this host cannot reach, use mapAddress.`,
        { node, cause },
      );
    }
    // One shard's trouble does not keep a service from starting.
    const settled =
      primaries.every((node) => node.state !== 'connecting') &&
      primaries.some((node) => node.state === 'up');
    return settled || primaries.flatMap((node) => node.trouble ?? []).join('; ');
  });
}

export function waitForRoom(
  { topology, waiters, calls }: Router,
  settings: CallSettings,
): Promise<void> {
  return waiters.until('waitForRoom', settings, () => {
    if (!calls.unrouted.hasRoom) return topology.discoveryTrouble;
    for (const node of topology.registry.all) {
      if (!node.quota.hasRoom) return node.trouble ?? `the queue for ${node.address} is still long`;
    }
    return true;
  });
}
