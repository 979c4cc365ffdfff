import { expect, test } from 'vitest';
import {
  clientOf,
  failureOf,
  range,
  sharedCluster,
  SPIN,
  testFromRedis7,
  until,
} from '../support/fixtures';

const cluster = await sharedCluster({ replicas: 1 });
const addresses = (nodes) => nodes.map((node) => node.address).sort();

test('DBSIZE, KEYS, RANDOMKEY and FLUSHALL cover every primary', async () => {
  const redis = clientOf(cluster);
  const keys = range(50, (index) => `key:${index}`);
  void redis.mset(keys.flatMap((key) => [key, 1]));
  expect(await redis.dbsize()).toBe(50);
  expect((await redis.keys('key:*')).sort()).toEqual(keys.toSorted());
  expect(await redis.flushall()).toBe('OK');
  expect(await redis.randomkey()).toBeNull();
  await redis.set('only', 1);
  expect(await Promise.all(range(10, () => redis.randomkey()))).toEqual(range(10, () => 'only'));
});

testFromRedis7('a function reaches every primary', async () => {
  const redis = clientOf(cluster);
  await redis.function(
    'LOAD',
    "#!lua name=lib\nredis.register_function('name', function(keys) return keys[1] end)",
  );
  for (const key of ['a', 'b', 'c']) expect(await redis.fcall('name', 1, key)).toBe(key);
  expect(redis.stats().moved).toBe(0);
});

test('scripts and settings reach the nodes that need them', async () => {
  const redis = clientOf(cluster);
  const sha = await redis.script('LOAD', 'return KEYS[1]');
  for (const key of ['a', 'b', 'c']) expect(await redis.evalsha(sha, 1, key)).toBe(key);
  await cluster.nodes[1].call('SCRIPT', 'FLUSH');
  expect(await redis.script('EXISTS', sha)).toEqual([0]);
  expect(await redis.config('SET', 'slowlog-max-len', 77)).toBe('OK');
  for (const node of cluster.nodes)
    expect(await node.call('CONFIG', 'GET', 'slowlog-max-len')).toEqual(['slowlog-max-len', '77']);
  expect(redis.stats().moved).toBe(0);
});

test('PING is merged, and reports come back by node', async () => {
  const redis = clientOf(cluster);
  expect(await redis.ping()).toBe('PONG');
  const reports = await redis.info('server');
  expect(Object.keys(reports).sort()).toEqual(addresses(await cluster.primaries()));
  for (const [address, text] of Object.entries(reports))
    expect(text).toContain(`tcp_port:${address.split(':')[1]}`);
});

test('SCRIPT KILL gets past the script that it is to stop', async () => {
  const redis = clientOf(cluster);
  await redis.config('SET', 'lua-time-limit', 20);
  const spinning = failureOf(redis.eval(SPIN, 1, 'b', 4000));
  await until(() =>
    cluster.nodes[0].call('PING').then(
      () => false,
      (error) => error.code === 'BUSY',
    ),
  );
  expect(await redis.script('KILL')).toBe('OK');
  expect((await spinning).message).toMatch(/killed/);
});

test('nodes() describes the cluster, and a handle talks to its node alone', async () => {
  const redis = await clientOf(cluster).connect();
  expect(addresses(redis.nodes('replica'))).toEqual(addresses(cluster.nodes.slice(3)));
  const [first, second] = redis.nodes('primary');
  expect(first.toJSON()).toEqual({
    id: cluster.nodes[0].id,
    address: cluster.nodes[0].address,
    role: 'primary',
    state: 'up',
    slots: [[0, 5460]],
  });
  expect(await second.call('CLUSTER', 'MYID')).toBe(cluster.nodes[1].id);
  expect((await failureOf(second.call('GET', 'b'))).code).toBe('MOVED');
});
