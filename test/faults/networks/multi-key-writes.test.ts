// Calls that follow a write with several keys stay in order, and stay pipelined.
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { callsOf, range, relayedClient, sharedCluster, until } from '../../support/fixtures';

const cluster = await sharedCluster();
const [first] = cluster.nodes;
beforeEach(async () => {
  for (const node of cluster.nodes) await node.call('FLUSHALL');
  await first.call('CONFIG', 'RESETSTAT');
});

async function distantClient(options) {
  const { redis } = await relayedClient(cluster, options, { roundTrip: 80 });
  return redis.connect();
}

const [LEFT, STAYED] = ['{half}left', '{half}stayed'];

test.each([
  ['MSET', (redis) => redis.mset(LEFT, 'early', STAYED, 'early')],
  ['DEL', (redis) => redis.del(LEFT, STAYED)],
  ['RENAME', (redis) => redis.rename(LEFT, STAYED)],
  ['MULTI', (redis) => redis.multi().set(LEFT, 'early').set(STAYED, 'early').exec()],
  ['a script', (redis) => redis.eval("redis.call('SET', KEYS[2], 'early')", 2, LEFT, STAYED)],
])('a SET does not overtake %s on half-moved keys, at an 80 ms round trip', async (_, write) => {
  const redis = await distantClient({ timeout: 15_000 });
  await redis.mset(LEFT, 'old', STAYED, 'old');
  const move = await cluster.halfMoveSlot('half', { keys: [LEFT] });
  const calls = Promise.all([write(redis), redis.set(STAYED, 'late')]);
  await until(() => redis.stats().retried + redis.stats().asked > 0);
  await move.finish();
  await calls;
  expect(await redis.get(STAYED)).toBe('late');
});

const ADD_JOB = "redis.call('SET', KEYS[1], 1) return redis.call('RPUSH', KEYS[2], 1)";

/** One at a time, these would need 48 s. */
function fillQueue(redis, add) {
  return Promise.all(range(300, (n) => [add(`{b}job:${n}`), redis.llen('{b}queue')]).flat());
}

const LENGTHS = range(300, (n) => [n + 1, n + 1]).flat();

test.each([2, 3])('transactions that share a key are pipelined, under RESP%d', async (protocol) => {
  const redis = await distantClient({ protocol });
  const add = (job) => redis.multi().set(job, 1).rpush('{b}queue', 1).exec();
  const replies = await fillQueue(redis, add);
  expect(replies).toEqual(LENGTHS.map((length, at) => (at % 2 ? length : ['OK', length])));
  expect(await first.call('DBSIZE')).toBe(301);
});

test.each(['+@all', '-multi', '-exec', '-exists'])(
  'scripts that share a key are pipelined, for a user with %s',
  async (right) => {
    for (const node of cluster.nodes)
      await node.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~{b}*', '+@all', right);
    const redis = await distantClient({ username: 'app', password: 'secret' });
    const script = redis.lua(ADD_JOB);
    expect(await fillQueue(redis, (job) => script([job, '{b}queue']))).toEqual(LENGTHS);
  },
);

test('a guarded call gets the reply or the error that it would get alone', async () => {
  const redis = await distantClient();
  const calls = () => [
    redis.get('{b}1'),
    redis.with({ binary: true }).get('{b}1'),
    redis.hgetall('{b}hash'),
    redis.get('{b}absent'),
    redis.lpop('{b}absent', 2),
    redis.llen('{b}1'),
    redis.call('GET', '{b}1', 'extra'),
    redis.incrby('{b}large', 0),
    redis.multi().get('{b}1').call('GET', '{b}1', 'extra').exec(),
    redis.multi().get('{b}1').llen('{b}1').exec(),
  ];
  const describe = ({ value, reason }) => value ?? [reason?.code, reason?.message, reason?.outcome];
  const write = () => redis.mset('{b}1', 'one', '{b}large', 2n ** 60n);
  await Promise.all([write(), redis.hset('{b}hash', 'field', 'value')]);
  const alone = (await Promise.allSettled(calls())).map(describe);
  expect(await callsOf('exists', [first])).toBe(0);
  const [, ...guarded] = await Promise.allSettled([write(), ...calls()]);
  expect(guarded.map(describe)).toEqual(alone);
  expect(await callsOf('exists', [first])).toBeGreaterThanOrEqual(8);
});

test('a server that is out of memory still runs a call that its guard cannot join', async () => {
  const redis = await distantClient();
  await redis.mset('{b}1', 1, '{b}2', 2, '{b}3', 3);
  await first.call('CONFIG', 'SET', 'maxmemory', 1);
  onTestFinished(() => first.call('CONFIG', 'SET', 'maxmemory', 0));
  const calls = [redis.del('{b}1', '{b}2'), redis.get('{b}2'), redis.del('{b}2', '{b}3')];
  expect(await Promise.all(calls)).toEqual([2, null, 1]);
});
