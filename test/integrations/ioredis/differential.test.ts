// Each scenario runs on ioredis and on the facade, from an empty cluster, and must give the same.
import { Cluster as IoredisCluster, Command as IoredisCommand } from 'ioredis';
import { Cluster, Command } from 'slotwise/ioredis';
import { expect, test } from 'vitest';
import { collect, range, sharedCluster, until } from '../../support/fixtures';
import { ioredisModules, next, startupNodesOf } from './support';

const cluster = await sharedCluster({ replicas: 1 });
const BYTES = Buffer.from([0, 255, 13, 10]);

function comparable(value) {
  if (value instanceof Error) return { error: value.message };
  return Array.isArray(value) ? value.map(comparable) : value;
}

async function inTurn(redis, calls) {
  const replies = [];
  for (const [name, ...args] of calls)
    replies.push([name, await redis[name](...args).catch((error) => error)]);
  return replies;
}

async function compare(scenario, options = {}) {
  const results = [];
  for (const Class of [IoredisCluster, Cluster]) {
    for (const node of await cluster.primaries()) await node.call('FLUSHALL');
    const redis = new Class(startupNodesOf(cluster), { ...options });
    try {
      if (!options.lazyConnect) await next(redis, 'ready');
      results.push(comparable(await scenario(redis)));
    } finally {
      redis.disconnect();
    }
  }
  expect(results[0].length).toBeGreaterThan(0);
  expect(results[1]).toEqual(results[0]);
}

// prettier-ignore
const CALLS = [
  ['set', '{k}s', 'é☃', 'EX', 100], ['set', '{k}s', 'x', 'NX'], ['get', '{k}s'], ['get', '{k}no'],
  ['append', '{k}s', 5], ['getrange', '{k}s', 0, 1], ['type', '{k}s'], ['persist', '{k}s'],
  ['ttl', '{k}s'], ['incr', '{k}s'], ['incrby', '{k}n', '7'], ['incrbyfloat', '{k}n', 0.25],
  ['set', '{k}b', BYTES], ['get', '{k}b'], ['setbit', '{k}b', 1, 1], ['bitcount', '{k}b'],
  ['mset', { '{k}1': 1, '{k}2': null }], ['mset', new Map([['{k}3', true]])],
  ['msetnx', ['{k}4', 'd']], ['mget', ['{k}1', '{k}2'], '{k}3', '{k}4'], ['exists', '{k}1', '{k}9'],
  ['hset', '{k}h', { a: 1, b: undefined, c: [1, 2], d: {}, e: NaN, f: -Infinity, g: 1e21, h: 5n }],
  ['hmset', '{k}h', new Map([['i', BYTES]])], ['hset', '{k}h', ['j', new Date(0)]],
  ['hgetall', '{k}h'], ['hgetall', '{k}no'], ['hmget', '{k}h', 'a', 'z'], ['hscan', '{k}h', 0],
  ['rpush', '{k}l', [1, [2, 3]], 4, 5], ['lrange', '{k}l', 0, -1], ['blpop', '{k}l', 1],
  ['lmpop', 1, '{k}l', 'LEFT'], ['lmove', '{k}l', '{k}m', 'LEFT', 'LEFT'], ['brpop', '{k}no', 0.01],
  ['sadd', '{k}t', 3, 1, 2], ['smembers', '{k}t'], ['smismember', '{k}t', 1, 9], ['lpop', '{k}t'],
  ['sort', '{k}t', 'DESC'], ['zadd', '{k}z', 1.5, 'a', 2, 'b', 3, 'c'], ['zscore', '{k}z', 'a'],
  ['zrange', '{k}z', 0, -1, 'WITHSCORES'], ['zrangebyscore', '{k}z', 2, Infinity],
  ['zpopmin', '{k}z'], ['bzpopmax', '{k}z', 1], ['xadd', '{k}x', '1-1', 'f', 'v'],
  ['xrange', '{k}x', '-', '+'], ['xread', 'STREAMS', '{k}x', 0], ['pfadd', '{k}p', 'a'],
  ['geoadd', '{k}g', 13.4, 52.5, 'Berlin'], ['geohash', '{k}g', 'Berlin'], ['rename', '{k}1', '{k}5'],
  ['eval', "return {KEYS[1], ARGV[1], 3, redis.status_reply('FINE')}", 1, '{k}s', false],
  ['call', 'GET', '{k}s'], ['call', 'hgetall', '{k}h'], ['call', 'HGETALL', ['{k}h']],
  ['object', 'ENCODING', '{k}t'], ['del', '{k}s', '{k}no'],
];
const BUFFER_CALLS = CALLS.map(([name, ...args]) => [`${name}Buffer`, ...args]);

test.each([
  ['no options', {}],
  ['keyPrefix', { keyPrefix: 'app:' }],
  ['stringNumbers', { redisOptions: { stringNumbers: true, protocol: 2 } }],
])('commands, their twins and batches of them, with %s', async (_, options) => {
  for (const calls of [CALLS, BUFFER_CALLS]) {
    const unblocked = calls.filter(([name]) => !/^b[lrz]/.test(name));
    await compare((redis) => inTurn(redis, calls), options);
    await compare((redis) => redis.pipeline(unblocked).exec(), options);
  }
  await compare((redis) => redis.multi(CALLS).exec(), options);
});

test('commands without keys', () =>
  compare((redis) =>
    inTurn(redis, [
      ['ping'],
      ['echo', 'hi'],
      ['script', 'LOAD', 'return 1'],
      ['cluster', 'KEYSLOT', 'a'],
      ['config', 'GET', 'maxmemory'],
      ['info', 'cluster'],
      ['infoBuffer', 'cluster'],
      ['send_command', 'PUBSUB', ['NUMSUB', 'none']],
    ]),
  ));

test('callbacks', () =>
  compare(async (redis) => {
    const call = (start) => new Promise((resolve) => start((...given) => resolve(given)));
    const seen = [];
    const note = (...given) => seen.push(given);
    return [
      await call((done) => redis.set('a', 'x', done)),
      await call((done) => redis.getBuffer('a', done)),
      await call((done) => redis.incr('a', done)),
      await call((done) => redis.call('get', ['a'], done)),
      await call((done) => redis.pipeline().get('a', note).incr('a', note).exec(done)),
      await call((done) => redis.multi().get('a').exec(done)),
      await redis.get('a', () => {}),
      seen,
    ];
  }));

test('transactions', () =>
  compare(async (redis) => {
    const refused = await redis.multi().set('a', 1).get('a', 'b').exec().catch(Object);
    const pipeline = redis.pipeline().set('a', 1).multi().incr('a').get('a').exec().get('a');
    return [
      [refused, refused.previousErrors],
      [pipeline.length, await pipeline.exec()],
      await redis.multi().set('a', BYTES).getBuffer('a').get('a').lpop('a').exec(true),
      await redis.multi().lpop('a').exec(),
      await redis.pipeline().exec(),
    ];
  }));

test('watch', () =>
  compare(async (redis) => {
    const rival = await cluster.ownerOf('a');
    const attempt = async (...steps) => {
      for (const step of steps) await step();
      return redis.multi().incr('{a}count').exec();
    };
    const watch = (key) => () => redis.watch(key);
    const change = (key) => () => rival.call('INCR', key);
    return [
      await attempt(watch('a')),
      await attempt(watch('a'), change('a')),
      await attempt(change('a')),
      await attempt(watch('a'), () => redis.incr('a')),
      await attempt(watch('a'), watch('{a}2')),
      await attempt(watch('a'), change('a'), watch('{a}2')),
      await attempt(watch('a'), change('a'), watch('{a}2'), watch('{a}3')),
      await attempt(watch('a'), watch('{a}2'), change('a')),
      await attempt(watch('a'), watch('{a}2'), change('{a}2')),
      await attempt(watch('a'), change('a'), () => redis.multi().incr('b').exec()),
      await redis.get('{a}count'),
    ];
  }));

test('defineCommand', () =>
  compare(
    async (redis) => {
      const lua = 'return {KEYS, ARGV}';
      redis.defineCommand('fixed:1.0', { lua, numberOfKeys: 1 });
      redis.defineCommand('counted', { lua });
      return [
        await redis['fixed:1.0'](['a', 1, null]),
        await redis['fixed:1.0Buffer']('a', BYTES),
        await redis.counted(2, ['{a}1', '{a}2'], 'x'),
        await redis.counted(0),
        await redis.given('a'),
        await redis.pipeline().counted(1, 'a').given('a').exec(),
        await redis.multi().counted(1, 'a').countedBuffer(1, 'a').exec(),
      ];
    },
    { keyPrefix: 'app:', scripts: { given: { lua: 'return KEYS[1]', numberOfKeys: 1 } } },
  ));

test('pub/sub', () =>
  compare(
    async (redis) => {
      // Names of its own, since the other run's messages may still be passing between nodes.
      const own = redis instanceof Cluster ? 'ours:' : 'theirs:';
      const shown = (part) => [typeof part, Buffer.from(part).toString('latin1').replace(own, '')];
      const heard = [];
      for (const kind of ['message', 'pmessage', 'smessage'])
        for (const event of [kind, `${kind}Buffer`])
          redis.on(event, (...parts) => heard.push([event, ...parts.filter(Boolean).map(shown)]));
      const counts = await inTurn(redis, [
        ['subscribe', `${own}one`, [`${own}two`]],
        ['subscribe', `${own}one`],
        ['psubscribe', `${own}p*`],
        ['ssubscribe', `${own}shard`],
        ['unsubscribe', `${own}two`],
      ]);
      for (const [name, channel] of [
        ['publish', `${own}one`],
        ['publish', `${own}pair`],
        ['spublish', `${own}shard`],
      ]) {
        const before = heard.length;
        await redis.publish(`${own}two`, 'unheard');
        await redis[name](channel, BYTES);
        await until(() => heard.length === before + 2);
      }
      return [heard, counts, await redis.punsubscribe(), await redis.unsubscribe()];
    },
    { shardedSubscribers: true },
  ));

test('scan streams and nodes', () =>
  compare(async (redis) => {
    const names = range(600, (index) => `item${index}`);
    const pairs = names.flatMap((name, index) => [index, name]);
    await Promise.all([redis.sadd('s', names), redis.hset('h', pairs), redis.zadd('z', pairs)]);
    const all = async (stream) => (await collect(stream)).flat().sort();
    const ports = (role) =>
      redis.nodes(role).map(({ options }) => [options.port, options.readOnly]);
    const keys = redis.nodes('master').map((node) => all(node.scanStream({ type: 'hash' })));
    return [
      await all(redis.sscanStream('s', { match: 'item1*', count: 50 })),
      await all(redis.hscanStream('h')),
      await all(redis.zscanBufferStream('z')),
      (await Promise.all(keys)).flat(),
      (await Promise.all(redis.nodes('master').map((node) => node.keys('*')))).flat().sort(),
      ...['master', 'slave', 'all'].map((role) => ports(role).sort()),
    ];
  }));

test('slots, their refresh, and sendCommand', () =>
  compare(async (redis) => {
    const Class = redis instanceof Cluster ? Command : IoredisCommand;
    const refreshed = await Promise.all([
      next(redis, 'refresh'),
      new Promise((resolve) => redis.refreshSlotsCache(resolve)),
    ]);
    const batched = new Class('get', ['a'], { replyEncoding: 'utf8' });
    return [
      refreshed.map(Boolean),
      redis.slots.length,
      [0, 8000, 16_383].map((slot) => redis.slots[slot]),
      await redis.sendCommand(new Class('set', ['a', 1])),
      await redis.sendCommand(new Class('get', ['a'], { replyEncoding: 'hex' })),
      await redis.pipeline().sendCommand(batched).exec(),
      await batched.promise,
      [batched.getKeys(), batched.getSlot()],
    ];
  }));

test('a node takes a transaction and a subscription, and can be monitored', () =>
  compare(async (redis) => {
    const { port } = await cluster.ownerOf('a');
    const node = redis.nodes('master').find(({ options }) => options.port === port);
    const monitor = await node.monitor();
    const seen = [];
    monitor.on('monitor', (_, [name]) => name.toLowerCase() === 'incr' && seen.push(name));
    const outcomes = await node.multi().incr('a').get('a').exec();
    await until(() => seen.length > 0);
    monitor.disconnect();
    await node.subscribe('on node');
    const [channel] = await Promise.all([
      next(node, 'message'),
      cluster.nodes[0].call('PUBLISH', 'on node', 1),
    ]);
    return [outcomes, seen, channel];
  }));

test('statuses and their events', () =>
  compare(
    async (redis) => {
      const seen = [redis.status, redis.isCluster];
      for (const event of 'connecting connect ready disconnecting close end'.split(' '))
        redis.on(event, () => seen.push(event));
      seen.push(await redis.get('a').catch(Object));
      await next(redis, 'ready');
      seen.push(redis.status, await redis.connect().catch(Object));
      const ended = next(redis, 'end');
      const quit = await redis.quit();
      await ended;
      seen.push(quit, redis.status, await redis.get('a').catch(Object));
      await Promise.all([redis.connect(), next(redis, 'ready')]);
      seen.push(await redis.get('a'));
      redis.disconnect();
      await next(redis, 'end');
      return [...seen];
    },
    { lazyConnect: true, enableOfflineQueue: false },
  ));

test('the check that other files use to rule out ioredis sees it here', () => {
  expect(ioredisModules()).not.toEqual([]);
});
