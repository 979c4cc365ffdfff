// Each client behind one set of calls. A module is loaded only in the process that measures it.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const url = ({ host, port }) => `redis://${host}:${port}`;

/** For clients whose methods are named and shaped as ioredis's are. */
function lowerCase(redis) {
  return {
    get: (key) => redis.get(key),
    set: (key, value) => redis.set(key, value),
    mget: (keys) => redis.mget(keys),
    mset: (pairs) => redis.mset(pairs),
    hgetall: (key) => redis.hgetall(key),
    hget: (key, field) => redis.hget(key, field),
    hset: (key, field, value) => redis.hset(key, field, value),
    lrange: (key) => redis.lrange(key, 0, -1),
    xrange: (key) => redis.xrange(key, '-', '+'),
    addToCart: (key) => redis.multi().hincrby(key, 'items', 1).expire(key, 600).hlen(key).exec(),
    subscribe: (channel, listener) =>
      redis.on('message', (_, message) => listener(message)).subscribe(channel),
    rpush: (key, value) => redis.rpush(key, value),
    blpop: (key, seconds) => redis.blpop(key, seconds),
    incr: (key) => redis.incr(key),
    expire: (key, seconds) => redis.expire(key, seconds),
    exists: (key) => redis.exists(key),
    sadd: (key, member) => redis.sadd(key, member),
    scard: (key) => redis.scard(key),
    zadd: (key, score, member) => redis.zadd(key, score, member),
    zscore: (key, member) => redis.zscore(key, member),
  };
}

async function slotwise(seed, options) {
  const redis = await require('slotwise').createClient(seed, options).connect();
  const bytes = redis.with({ binary: true });
  return {
    ...lowerCase(redis),
    getBytes: (key) => bytes.get(key),
    subscribe: (channel, listener) => redis.subscribe(channel, listener),
    native: redis,
  };
}

async function facade(seed) {
  const redis = new (require('slotwise/ioredis').Cluster)([seed], { lazyConnect: true });
  await redis.connect();
  return { ...lowerCase(redis), getBytes: (key) => redis.getBuffer(key) };
}

async function oneServer(module, seed, options) {
  const redis = new (require(module).Redis)({ ...seed, lazyConnect: true, ...options });
  await redis.connect();
  return { ...lowerCase(redis), native: redis };
}

/** The `Redis` classes, and each mode in which ioredis's may be at its best. */
export const ONE_SERVER = Object.fromEntries(
  [
    ['slotwise, Redis', 'slotwise/ioredis', {}],
    ['ioredis, Redis', 'ioredis', {}],
    ['ioredis, Redis, RESP2', 'ioredis', { protocol: 2 }],
    ['ioredis, Redis, auto-pipelining', 'ioredis', { enableAutoPipelining: true }],
    ['ioredis, Redis, both', 'ioredis', { protocol: 2, enableAutoPipelining: true }],
  ].map(([name, module, options]) => [
    name,
    (seed, more) => oneServer(module, seed, { ...options, ...more }),
  ]),
);

async function ioredis(seed, options) {
  const { Cluster } = require('ioredis');
  const slotOf = require('cluster-key-slot');
  const redis = new Cluster([seed], { lazyConnect: true, ...options }).on('error', () => {});
  await redis.connect();
  const bySlot = (keys) => {
    const groups = new Map();
    keys.forEach((key, index) => {
      const slot = slotOf(key);
      if (groups.has(slot)) groups.get(slot).push(index);
      else groups.set(slot, [index]);
    });
    return [...groups.values()];
  };
  return {
    ...lowerCase(redis),
    getBytes: (key) => redis.getBuffer(key),
    async mget(keys) {
      const groups = bySlot(keys);
      const replies = await Promise.all(
        groups.map((group) => redis.mget(group.map((at) => keys[at]))),
      );
      const values = new Array(keys.length);
      groups.forEach((group, part) =>
        group.forEach((at, index) => (values[at] = replies[part][index])),
      );
      return values;
    },
    async mset(pairs) {
      const keys = Object.keys(pairs);
      const send = (group) => redis.mset(group.flatMap((at) => [keys[at], pairs[keys[at]]]));
      return (await Promise.all(bySlot(keys).map(send)))[0];
    },
  };
}

async function nodeRedis(seed, options) {
  const { createCluster, RESP_TYPES } = require('redis');
  const redis = createCluster({ rootNodes: [{ url: url(seed) }], ...options }).on(
    'error',
    () => {},
  );
  await redis.connect();
  const bytes = redis.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer });
  return {
    get: (key) => redis.get(key),
    getBytes: (key) => bytes.get(key),
    set: (key, value) => redis.set(key, value),
    mget: (keys) => redis.mGet(keys),
    mset: (pairs) => redis.mSet(pairs),
    hgetall: (key) => redis.hGetAll(key),
    hget: (key, field) => redis.hGet(key, field),
    hset: (key, field, value) => redis.hSet(key, field, value),
    lrange: (key) => redis.lRange(key, 0, -1),
    xrange: (key) => redis.xRange(key, '-', '+'),
    addToCart: (key) => redis.multi().hIncrBy(key, 'items', 1).expire(key, 600).hLen(key).exec(),
    subscribe: (channel, listener) => redis.subscribe(channel, listener),
    rpush: (key, value) => redis.rPush(key, value),
    blpop: (key, seconds) => redis.blPop(key, seconds),
    incr: (key) => redis.incr(key),
    expire: (key, seconds) => redis.expire(key, seconds),
    exists: (key) => redis.exists(key),
    sadd: (key, member) => redis.sAdd(key, member),
    scard: (key) => redis.sCard(key),
    zadd: (key, score, value) => redis.zAdd(key, { score, value }),
    zscore: (key, member) => redis.zScore(key, member),
  };
}

async function glide(seed) {
  const library = require('@valkey/valkey-glide');
  const { GlideClusterClient, ClusterBatch, Decoder, InfBoundary, Logger } = library;
  Logger.init('off');
  const redis = await GlideClusterClient.createClient({
    addresses: [seed],
    requestTimeout: 5000,
    inflightRequestsLimit: 1_000_000,
  });
  return {
    ...lowerCase(redis),
    getBytes: (key) => redis.get(key, { decoder: Decoder.Bytes }),
    hset: (key, field, value) => redis.hset(key, [{ field, value }]),
    rpush: (key, value) => redis.rpush(key, [value]),
    blpop: (key, seconds) => redis.blpop([key], seconds),
    exists: (key) => redis.exists([key]),
    sadd: (key, member) => redis.sadd(key, [member]),
    zadd: (key, score, element) => redis.zadd(key, [{ element, score }]),
    xrange: (key) => redis.xrange(key, InfBoundary.NegativeInfinity, InfBoundary.PositiveInfinity),
    addToCart: (key) =>
      redis.exec(new ClusterBatch(true).hincrBy(key, 'items', 1).expire(key, 600).hlen(key), true),
    subscribe: (channel, listener) =>
      GlideClusterClient.createClient({
        addresses: [seed],
        pubsubSubscriptions: {
          channelsAndPatterns: { 0: new Set([channel]) },
          callback: ({ message }) => listener(message),
        },
      }),
  };
}

async function bun(seed) {
  const redis = new globalThis.Bun.RedisClient(url(seed));
  await redis.connect();
  return lowerCase(redis);
}

// node-redis arms a timer for each call unless told not to, and its docs show how.
const noTimers = { commandOptions: { timeout: undefined } };

export const clients = {
  slotwise,
  'slotwise/ioredis': facade,
  ...ONE_SERVER,
  'slotwise, cached': (seed) => slotwise(seed, { clientCache: true }),
  bare: async (seed) => (await import('./bare.mjs')).connectBare(seed),
  ioredis,
  'ioredis, auto-pipelining': (seed) => ioredis(seed, { enableAutoPipelining: true }),
  'ioredis, 1 s timeouts': (seed) =>
    ioredis(seed, { slotsRefreshInterval: 1000, redisOptions: { socketTimeout: 1000 } }),
  'node-redis': nodeRedis,
  'node-redis, no timeout': (seed) => nodeRedis(seed, noTimers),
  'node-redis, cached': (seed) => nodeRedis(seed, { ...noTimers, RESP: 3, clientSideCache: {} }),
  GLIDE: glide,
  "Bun's client": bun,
};

export const PEERS = [
  'ioredis',
  'ioredis, auto-pipelining',
  'node-redis',
  'node-redis, no timeout',
  'GLIDE',
];
