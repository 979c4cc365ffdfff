// What clients cost a cluster of 500 shards, each with a replica.
import { createClient, keySlot } from 'slotwise';
import { ModelCluster } from './model/cluster.mjs';
import { Network } from './network.mjs';
import { VirtualWorld } from './virtual-world.mjs';

const SHARDS = 500;
const ROUND_TRIP_MS = 2;
/** The servers' default. */
const NODE_TIMEOUT_MS = 15_000;
/** Shorter than the time for which the client cache keeps an entry. */
const IDLE_SECONDS = 50;
/** Clients do not affect each other in the model, so they run in groups that fit in memory. */
const GROUP = 100;
const KEY = 'key';
const CALL_GAP_MS = 500;

/** Runs `main` with a fresh cluster. `received` counts commands by name. */
function inLargeCluster(seed, main) {
  const world = new VirtualWorld(seed);
  const cluster = new ModelCluster(world, {
    shards: SHARDS,
    replicas: 1,
    tags: [],
    nodeTimeout: NODE_TIMEOUT_MS,
    gossipLag: 200,
  });
  const network = new Network(world, cluster, ROUND_TRIP_MS);
  const received = new Map();
  cluster.observer.received = ([word, second]) => {
    const name = word === 'CLUSTER' ? `${word} ${second}` : word;
    received.set(name, (received.get(name) ?? 0) + 1);
  };
  const seeds = cluster.nodes.slice(0, 3).map(({ address }) => address);
  const connect = (options) => createClient(seeds, options).connect();
  return world.run(() => main({ world, cluster, network, received, connect }));
}

const total = (counts) => [...counts.values()].reduce((sum, count) => sum + count, 0);

/** One key on each shard. */
function keysOnEveryShard(cluster) {
  const keys = new Map();
  for (let n = 0; keys.size < SHARDS; n++) keys.set(cluster.segmentOf(keySlot(`k${n}`)), `k${n}`);
  return [...keys.values()];
}

/** A client connects, reads from every shard, and then does nothing. */
export function oneClient(options) {
  return inLargeCluster(1, async ({ world, cluster, network, received, connect }) => {
    const redis = await connect(options);
    await world.sleep(1000);
    const socketsToConnect = network.all.length;
    const keys = keysOnEveryShard(cluster);
    await redis.mset(keys.flatMap((key) => [key, 'value']));
    await redis.mget(keys);
    const cached = redis.stats().clientCache?.entries;
    const socketsInUse = network.open.size;
    received.clear();
    await world.sleep(IDLE_SECONDS * 1000);
    redis.destroy();
    return {
      socketsToConnect,
      socketsInUse,
      cached,
      idleCommandsPerSecond: total(received) / IDLE_SECONDS,
    };
  });
}

async function replaceAfter(change, { world, cluster }, primary) {
  primary.change(change);
  await cluster.detectFailures();
  await world.sleep(700);
  cluster.elect(primary.replicas[0]);
}

export const FAILOVERS = {
  demoted: ({ cluster }, primary) => cluster.failOver(primary.replicas[0], 50),
  killed: (scene, primary) => replaceAfter({ alive: false }, scene, primary),
  frozen: (scene, primary) => replaceAfter({ frozen: true }, scene, primary),
};

function failoverOfGroup(kind, size, seed) {
  return inLargeCluster(seed, async (scene) => {
    const { world, cluster, received, connect } = scene;
    // Without the routine refresh, every map request is the failover's.
    const options = { refreshInterval: Infinity };
    const clients = await Promise.all(Array.from({ length: size }, () => connect(options)));
    const primary = cluster.ownerOf(keySlot(KEY));
    await Promise.all(clients.map((redis) => redis.get(KEY)));
    received.clear();
    let endsAt = Infinity;
    const working = clients.map(async (redis) => {
      while (world.now < endsAt) {
        await world.sleep(world.chance.between(0, 2 * CALL_GAP_MS));
        await redis.get(KEY).catch(() => {});
      }
      await redis.set(KEY, 'value');
      redis.destroy();
    });
    await FAILOVERS[kind](scene, primary);
    endsAt = world.now + 3000;
    await Promise.all(working);
    return received;
  });
}

/** What each client sends from the failure until 3 s after the promotion, as it reads from that shard. */
export async function failover(kind, clients) {
  const sums = { mapRequests: 0, epochRequests: 0, polls: 0 };
  for (let done = 0; done < clients; done += GROUP) {
    const received = await failoverOfGroup(kind, Math.min(GROUP, clients - done), done + 1);
    sums.mapRequests += received.get('CLUSTER SLOTS');
    sums.epochRequests += received.get('CLUSTER NODES') ?? 0;
    sums.polls += ['HELLO', 'PING', 'CLUSTER INFO'].reduce(
      (sum, name) => sum + (received.get(name) ?? 0),
      0,
    );
  }
  return Object.fromEntries(Object.entries(sums).map(([name, sum]) => [name, sum / clients]));
}

export async function figures() {
  const all = {
    'one client': await oneClient({}),
    'one client with clientCache': await oneClient({ clientCache: true }),
  };
  for (const kind of Object.keys(FAILOVERS))
    all[`each of 1,000 clients, ${kind}`] = await failover(kind, 1000);
  return all;
}
