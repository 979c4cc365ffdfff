// A link or a server that is slow, and alive.
import { beforeEach, expect, test } from 'vitest';
import { makeCertificates } from '../../support/certificates';
import {
  callsOf,
  clientOf,
  ON_FIRST,
  ownCluster,
  range,
  relayedClient,
  replicated,
  sharedCluster,
  SPIN,
  testFromRedis7,
  until,
  without,
} from '../../support/fixtures';

const { files, ca } = makeCertificates();
const cluster = await sharedCluster({ replicas: 1 });
const [first] = cluster.nodes;
beforeEach(async () => {
  for (const node of await cluster.primaries()) await node.call('FLUSHALL');
  for (const node of cluster.nodes) await node.call('CONFIG', 'RESETSTAT');
});

test('clients with a password all connect, at round trips from 520 to 800 ms', async () => {
  const guarded = await ownCluster({ password: 'secret' });
  const replies = range(15, async (index) => {
    const { network } = await relayedClient(guarded, {}, { roundTrip: 520 + 20 * index });
    const options = { password: 'secret', timeout: 15_000, mapAddress: network.mapAddress };
    const redis = clientOf(network.seeds[0], options);
    return (await redis.connect()).incr(ON_FIRST);
  });
  expect(new Set(await Promise.all(replies)).size).toBe(15);
});

test('a hot key is served from the client cache at a 130 ms round trip', async () => {
  await first.call('SET', ON_FIRST, 'hot');
  const { redis } = await relayedClient(cluster, { clientCache: true }, { roundTrip: 130 });
  await redis.connect();
  const reads = [];
  await until(() => reads.push(redis.get(ON_FIRST)) === 400);
  expect(new Set(await Promise.all(reads))).toEqual(new Set(['hot']));
  expect(redis.stats().clientCache.hits).toBeGreaterThan(300);
  expect(await callsOf('get', [first])).toBeLessThan(10);
});

testFromRedis7('a read that keeps a replica busy for 500 ms runs once', async () => {
  const redis = clientOf(cluster, { readFrom: 'replica', timeout: 20_000 });
  await replicated(cluster, first);
  await redis.get(ON_FIRST);
  expect(await redis.call('EVAL_RO', SPIN, 1, ON_FIRST, 500)).toBe('done');
  expect(await callsOf('eval_ro', await cluster.replicasOf(first))).toBe(1);
  expect(await callsOf('eval_ro', cluster.nodes)).toBe(1);
});

test.each([
  ['a primary', 'primary', '+@all'],
  ['a replica', 'replica', '+@all'],
  ['a node that will not list its clients', 'primary', without('client|list')],
])('a read with a 1 MB argument reaches %s at 4 Mbit/s', async (_, readFrom, right) => {
  for (const node of cluster.nodes)
    await node.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '+@all', right);
  const options = { readFrom, username: 'app', password: 'secret', timeout: 15_000 };
  const { redis } = await relayedClient(cluster, options, { bytesPerSecond: 500_000 });
  await redis.get(ON_FIRST);
  expect(await redis.sismember(ON_FIRST, 'x'.repeat(1_000_000))).toBe(0);
  expect(redis.stats().retried).toBe(0);
  expect(await callsOf('sismember', cluster.nodes)).toBe(1);
});

test('a 1 MB reply arrives at 4 Mbit/s', async () => {
  await first.call('SET', ON_FIRST, 'x'.repeat(1_000_000));
  const { redis } = await relayedClient(cluster, { timeout: 15_000 }, { bytesPerSecond: 500_000 });
  expect(await redis.get(ON_FIRST)).toHaveLength(1_000_000);
  expect(await callsOf('get', [first])).toBe(1);
});

test('40 KB go each way under TLS at 8 KB/s, though a record takes 2 s', async () => {
  const server = await ownCluster({ standalone: true, tls: files });
  const { redis, network } = await relayedClient(server, {
    tls: { ca, servername: 'localhost' },
    timeout: 30_000,
  });
  await redis.connect();
  network.relays[0].bytesPerSecond = 8000;
  expect(await redis.set('key', 'x'.repeat(40_000))).toBe('OK');
  expect(await redis.getdel('key')).toHaveLength(40_000);
});
