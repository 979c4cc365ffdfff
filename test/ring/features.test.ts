import { createLocks } from 'slotwise/lock';
import { startProxy } from 'slotwise/proxy';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../dist/operations/testing/server-process.js';
import {
  expectDataCommands,
  expectMessages,
  expectQueryCache,
  expectStreams,
} from '../support/everyday';
import {
  blockedOn,
  callsOf,
  clientOf,
  collect,
  failureOf,
  range,
  sharedCluster,
  until,
} from '../support/fixtures';
import { rawClient, startSlotwise } from '../support/operations';
import { keyOn, membersOf, plainServers, ringFile, ringOf } from '../support/rings';

const nodes = await plainServers(3, {}, sharedCluster);
const keys = range(500, (n) => `key:${n}`);
beforeEach(() => Promise.all(nodes.map((node) => node.call('FLUSHALL'))).then(() => {}));

test.each([{}, { protocol: 3, keyPrefix: 'app:', database: 2 }])(
  'everyday calls work with %o',
  async (options) => {
    const redis = ringOf(nodes, options);
    for (const check of [expectDataCommands, expectQueryCache, expectMessages, expectStreams])
      await check(redis);
    const locks = createLocks(redis);
    const order = [];
    const job = (n) => locks.with('job', async () => order.push(n, await redis.incr('turn'), n));
    await Promise.all(range(3, job));
    expect(range(3, (n) => order[3 * n + 1])).toEqual([1, 2, 3]);
    expect(await callsOf('cluster|slots', nodes)).toBe(0);
  },
);

test('a call with many keys costs one command for each member', async () => {
  const redis = ringOf(nodes);
  const before = await callsOf('mget', nodes);
  await redis.mset(keys.flatMap((key) => [key, key]));
  expect(await redis.mget(keys)).toEqual(keys);
  expect((await callsOf('mget', nodes)) - before).toBe(3);
  expect([await redis.dbsize(), (await redis.keys('*')).length, await redis.del(keys)]).toEqual([
    500, 500, 500,
  ]);
});

test('atomic calls need one hash tag, even for keys that share a member by chance', async () => {
  const redis = await ringOf(nodes).connect();
  const [a, b] = ['a', 'b'].map((prefix) => keyOn(redis, nodes[0].address, prefix));
  const both = redis.lua("return redis.call('MSET', KEYS[1], 1, KEYS[2], 2)");
  const attempts = [
    redis.multi().set(a, 1).set(b, 2).exec(),
    both([a, b]),
    redis.rename(a, b),
    redis.call('SORT', a, 'GET', 'weight:*'),
    redis.watch(a, (tx) => tx.multi().set(b, 1).exec()),
  ];
  for (const error of await Promise.all(attempts.map(failureOf)))
    expect(error).toMatchObject({
      code: 'CROSSSLOT',
      outcome: 'not-run',
      message: expect.stringContaining('hash tag'),
    });
  expect(await redis.dbsize()).toBe(0);
  await both(['{é}a', Buffer.from('{é}b')]);
  expect(await redis.watch('{é}a', (tx) => tx.multi().incr('{é}a').incr('{é}b').exec())).toEqual([
    2, 3,
  ]);
  await redis.rpush('{é}ids', 'a', 'b');
  expect(await redis.call('SORT', '{é}ids', 'BY', 'nosort', 'GET', '{é}*')).toEqual(['2', '3']);
  const untagged = await failureOf(ringOf(nodes, { hashTag: '' }).rename('{é}a', '{é}b'));
  expect(untagged.message).toContain('no hash tags');
});

test('a blocked call delays no other on its member', async () => {
  const redis = ringOf(nodes);
  const popped = redis.blpop('{jobs}1', '{jobs}2', 0);
  await until(async () => (await blockedOn(nodes)) === 1);
  await redis.rpush('{jobs}2', 'job');
  expect(await popped).toEqual(['{jobs}2', 'job']);
});

test('a scan gives the keys that the ring can reach, and another client can resume it', async () => {
  const redis = await ringOf(nodes).connect();
  await redis.mset(keys.flatMap((key) => [key, 1]));
  await nodes[1].call('SET', keyOn(redis, nodes[0].address, 'stray'), 1);
  const other = clientOf(membersOf(nodes).toReversed(), { mode: 'ring' });
  const found = [];
  let [cursor, turn] = ['0', 0];
  do {
    const page = await [redis, other][turn++ % 2].scan(cursor, 'COUNT', 40);
    cursor = page[0];
    found.push(...page[1]);
  } while (cursor !== '0' && turn < 1000);
  expect(found.sort()).toEqual(keys.toSorted());
  expect(await collect(redis.scanKeys({ match: 'key:49?' }))).toHaveLength(10);
});

test('a subscriber hears each message once, wherever it is published', async () => {
  const redis = ringOf(nodes);
  const heard = [];
  await redis.subscribe('news', (message) => heard.push(message));
  await redis.psubscribe('n*', (message) => heard.push(`pattern ${message}`));
  const shout = redis.lua("return redis.call('PUBLISH', 'news', ARGV[1])");
  for (const [at, { address }] of nodes.entries()) await shout([keyOn(redis, address)], [at]);
  expect(await redis.publish('news', 'last')).toBe(2);
  await until(() => heard.length >= 8);
  expect(heard.sort()).toEqual(
    ['0', '1', '2', 'last'].flatMap((each) => [each, `pattern ${each}`]).sort(),
  );
  expect(await redis.call('PUBSUB', 'NUMSUB', 'news')).toEqual(['news', 1]);
});

test('the client cache serves from memory, until another client writes', async () => {
  const [redis, writer] = [ringOf(nodes, { clientCache: true }), ringOf(nodes)];
  const some = keys.slice(0, 20);
  await writer.mset(some.flatMap((key) => [key, 'old']));
  await redis.mget(some);
  await redis.mget(some);
  expect(redis.stats().clientCache.hits).toBe(20);
  await writer.mset(some.flatMap((key) => [key, 'new']));
  await until(async () => (await redis.mget(some)).every((value) => value === 'new'));
});

test('a command whose keys cannot be found is not sent to a member at random', async () => {
  for (const node of nodes)
    await node.call('ACL', 'SETUSER', 'blind', 'on', '>x', '~*', '+@all', '-command');
  const redis = ringOf(nodes, { username: 'blind', password: 'x' });
  expect(await failureOf(redis.call('BF.ADD', 'filter', 1))).toMatchObject({
    code: 'UNSUPPORTED',
    outcome: 'not-run',
  });
});

test('the proxy serves a ring, with a numeric cursor that outlasts a restart', async () => {
  const own = await plainServers(2);
  const proxy = await startProxy(membersOf(own), { port: 0, upstream: { mode: 'ring' } });
  onTestFinished(() => proxy.close());
  const [direct, through] = [ringOf(own), clientOf(proxy.address)];
  await expectDataCommands(through);
  await direct.flushall();
  await through.mset(keys.flatMap((key) => [key, key]));
  expect(await direct.mget(keys)).toEqual(keys);
  const found = new Set();
  let [cursor, pages] = ['0', 0];
  do {
    const page = await through.node(proxy.address).call('SCAN', cursor, 'COUNT', 20);
    cursor = page[0];
    for (const key of page[1]) found.add(key);
    expect(Number.isSafeInteger(Number(cursor))).toBe(true);
    if (++pages !== 5) continue;
    await own[0].call('SAVE');
    await own[0].restart();
    await until(() => through.mget(keys).catch(() => false));
  } while (cursor !== '0' && pages < 1000);
  expect(found).toEqual(new Set(keys));
  expect(await (await rawClient(proxy)).ask('SCAN 2', 'SCAN x')).toBe(
    '-ERR invalid cursor\r\n'.repeat(2),
  );
});

test("the command takes twemproxy's place, at its address and with its password", async () => {
  const own = await plainServers(2, { password: 'secret' });
  const port = await freePort('127.0.0.1');
  const file = ringFile(own, {
    listen: `127.0.0.1:${port}`,
    redis_auth: 'secret',
    auto_eject_hosts: true,
  });
  const { output } = startSlotwise(['proxy', file]);
  await until(() => output.stdout.includes(`127.0.0.1:${port}`));
  expect(output.stderr).toContain('auto_eject_hosts');
  const client = await rawClient({ host: '127.0.0.1', port });
  expect(await client.ask('GET a', 'AUTH secret', 'MSET a 1 b 2 c 3')).toMatch(
    /^-NOAUTH.*\r\n\+OK\r\n\+OK\r\n$/,
  );
  expect(await ringOf(own, { password: 'secret' }).mget('a', 'b', 'c')).toEqual(['1', '2', '3']);
});
