import { once } from 'node:events';
import { expect, test } from 'vitest';
import {
  blockedOn,
  callsOf,
  clientOf,
  failureOf,
  ownCluster,
  PARTIAL_COVERAGE,
  PATIENT,
  range,
  replicated,
  testFromRedis7,
  until,
} from '../support/fixtures';

test.each(['kill', 'freeze'])(
  'after %s of a primary, calls resume on its replica and only writes on the wire fail',
  async (fault) => {
    const cluster = await ownCluster({ replicas: 1 });
    const [victim] = cluster.nodes;
    const redis = clientOf(cluster, { timeout: 30_000, refreshInterval: Infinity });
    await redis.rpush('b', -1);
    await replicated(cluster, victim);
    const down = once(redis, 'nodeDown');
    const blocked = redis.blpop('{b}queue', 0).catch((error) => error);
    await until(async () => (await blockedOn([victim])) === 1);
    const calls = [];
    const push = () => calls.push(redis.rpush('b', calls.length).catch((error) => error));
    const timer = setInterval(push, 10);
    await until(() => calls.length > 3);
    await victim[fault]();
    await until(() => redis.node(victim.address).state !== 'up');
    const noticedAt = calls.length;
    push();
    const read = redis.lindex('b', 0);
    await cluster.ownerOf('b');
    clearInterval(timer);

    const results = await Promise.all(calls);
    for (const error of results.filter((result) => result instanceof Error))
      expect(error).toMatchObject({ code: 'CONNECTION_LOST', outcome: 'unknown' });
    expect(results.slice(noticedAt).filter((result) => result instanceof Error)).toEqual([]);
    const stored = (await redis.lrange('b', 0, -1)).map(Number);
    expect(stored).toEqual([...new Set(stored)].sort((a, b) => a - b));
    expect(stored.filter((number) => number >= noticedAt)).toEqual(
      range(calls.length).slice(noticedAt),
    );
    expect(await read).toBe('-1');
    expect(await blocked).toMatchObject({ code: 'CONNECTION_LOST', outcome: 'unknown' });
    expect((await down)[0].address).toBe(victim.address);

    // It comes back as a replica, and can take over again.
    if (fault === 'kill') await victim.restart();
    else victim.thaw();
    await cluster.ready();
    await cluster.failover(victim);
    expect(await redis.rpush('b', 'last')).toBe(stored.length + 1);
  },
);

test('a client that sends only transactions and scripts follows a failover', async () => {
  const cluster = await ownCluster({ replicas: 1, config: PATIENT });
  const redis = clientOf(cluster, { refreshInterval: Infinity });
  const script = redis.lua("return redis.call('INCR', KEYS[1])");
  expect(await script(['b'])).toBe(1);
  await cluster.failover(cluster.nodes[0]);
  expect(
    await Promise.all(range(3, () => redis.multi().incr('b').lua(script, ['b']).exec())),
  ).toEqual([
    [2, 3],
    [4, 5],
    [6, 7],
  ]);
  expect(await script(['b'])).toBe(8);
});

test('50 clients with a dead primary refresh a few times a second at most, and notice its return', async () => {
  const cluster = await ownCluster({ config: PARTIAL_COVERAGE });
  const [victim, ...others] = cluster.nodes;
  const clients = await Promise.all(range(50, () => clientOf(cluster).connect()));
  const before = await callsOf('cluster|slots', others);
  const startedAt = performance.now();
  await victim.kill();
  await Promise.all(
    clients.flatMap((redis) => range(20, () => failureOf(redis.with({ timeout: 3000 }).get('b')))),
  );
  const perClient = ((await callsOf('cluster|slots', others)) - before) / clients.length;
  expect(perClient).toBeGreaterThan(0);
  expect(perClient / ((performance.now() - startedAt) / 1000)).toBeLessThan(4);

  const up = once(clients[0], 'nodeUp');
  await victim.restart();
  expect((await up)[0].address).toBe(victim.address);
  expect(await clients[0].with({ timeout: 20_000 }).incr('b')).toBe(1);
});

test('a frozen shard fills its own queue, and the other shards carry on', async () => {
  const cluster = await ownCluster({ config: PARTIAL_COVERAGE });
  const redis = await clientOf(cluster, { timeout: 30_000, queueLimit: { calls: 5000 } }).connect();
  cluster.nodes[0].freeze();
  const accepted = range(5000, () => redis.incr('b'));
  expect((await failureOf(redis.incr('f'))).code).toBe('OVERLOADED');
  await until(() => redis.nodes().some((node) => node.state === 'silent'));
  for (let count = 1; count <= 100; count++) expect(await redis.incr('c')).toBe(count);
  expect(redis.stats().nodes.find((node) => node.state === 'silent')).toMatchObject({
    address: cluster.nodes[0].address,
    calls: 5000,
  });
  cluster.nodes[0].thaw();
  expect((await Promise.all(accepted)).at(-1)).toBe(5000);
});

testFromRedis7(
  'a loading primary is waited for, and a loading replica is passed over',
  async () => {
    const slowLoad = {
      'key-load-delay': 1000,
      'loading-process-events-interval-bytes': 1024,
      'enable-debug-command': 'yes',
    };
    const cluster = await ownCluster({
      shards: 1,
      replicas: 1,
      config: { ...PATIENT, ...slowLoad },
    });
    const redis = clientOf(cluster, { timeout: 30_000 });
    await redis.mset(range(800, (index) => [`key:${index}`, 'v']).flat());
    await replicated(cluster, cluster.nodes[0]);
    for (const [node, client] of [
      [cluster.nodes[1], redis.with({ readFrom: 'replica' })],
      [cluster.nodes[0], redis],
    ]) {
      const { retried } = redis.stats();
      const reloaded = node.call('DEBUG', 'RELOAD');
      const observer = clientOf(cluster).node(node.address);
      await until(async () => (await observer.call('INFO', 'persistence')).includes('\nloading:1'));
      expect(await client.get('key:799')).toBe('v');
      expect(redis.stats().retried).toBeGreaterThan(retried);
      await reloaded;
    }
  },
);
