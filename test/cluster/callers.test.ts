// What an application sees of its own: its stack, its async context and its exit.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createCache } from 'slotwise/cache';
import { Cluster } from 'slotwise/ioredis';
import { createLocks } from 'slotwise/lock';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  clientOf,
  failureOf,
  listenTo,
  ON_FIRST,
  ownCluster,
  relayedClient,
  runProgram,
  sharedCluster,
  until,
} from '../support/fixtures';
import { heldPort } from '../support/scripted-server';

const cluster = await sharedCluster();
const [first] = cluster.nodes;
await (await cluster.ownerOf('list')).call('RPUSH', 'list', 1);

describe("a rejection's stack names the caller", () => {
  async function loadProfile(call) {
    await call();
  }
  const expectCaller = async (call, code) =>
    expect(await failureOf(loadProfile(call))).toMatchObject({
      code,
      stack: expect.stringMatching(/at (async )?loadProfile/),
    });

  test.each([
    ['a reply', (redis) => redis.get('list'), 'WRONGTYPE'],
    ['a bad argument', (redis) => redis.mset({ a: undefined }), 'INVALID_ARGUMENT'],
    ['keys of two slots', (redis) => redis.rename('a', 'b'), 'CROSSSLOT'],
    ['a pipeline', (redis) => redis.pipeline().get('a').get('list').exec(), 'WRONGTYPE'],
    ['a transaction', (redis) => redis.multi().get('list').exec(), 'WRONGTYPE'],
    ['a watch', (redis) => redis.watch('list', (tx) => tx.get('list')), 'WRONGTYPE'],
    ['a script', (redis) => redis.lua('return redis.error_reply("NO way")')(), 'NO'],
    ['a blocking call', (redis) => redis.bzpopmin('list', 1), 'WRONGTYPE'],
    ['a scan', (redis) => redis.scanHash('list').next(), 'WRONGTYPE'],
    ['a node', (redis) => redis.node(first.address).call('NONE'), 'ERR'],
    ['a closed client', (redis) => (redis.destroy(), redis.get('a')), 'CLOSED'],
    ['one of many', (redis) => Promise.all([redis.get('a'), redis.get('list')]), 'WRONGTYPE'],
    ['a cached read', () => clientOf(cluster, { clientCache: true }).get('list'), 'WRONGTYPE'],
    [
      'a traced call',
      (redis) => (listenTo('tracing:slotwise:command:start'), redis.get('list')),
      'WRONGTYPE',
    ],
    [
      'a traced batch',
      (redis) => (listenTo('tracing:slotwise:batch:start'), redis.multi().get('list').exec()),
      'WRONGTYPE',
    ],
  ])('for %s', async (_, call, code) => {
    const redis = await clientOf(cluster).connect();
    await expectCaller(() => call(redis), code);
  });

  test('for whatever times out, a part of a split call too', async () => {
    const { redis, network } = await relayedClient(cluster);
    await redis.mget('a', 'b', 'c');
    const hasty = redis.with({ timeout: 500 });
    network.of(first).hold();
    await expectCaller(() => hasty.mget('a', 'b', 'c'), 'PARTIAL_FAILURE');
    for (const relay of network.relays) relay.hold();
    await Promise.all([
      expectCaller(() => hasty.get(ON_FIRST), 'TIMEOUT'),
      expectCaller(() => hasty.subscribe('news'), 'TIMEOUT'),
      expectCaller(() => hasty.watch(ON_FIRST, () => {}), 'TIMEOUT'),
      expectCaller(() => hasty.scanKeys().next(), 'TIMEOUT'),
      expectCaller(() => hasty.scan('0'), 'TIMEOUT'),
      expectCaller(() => createLocks(redis).with('job', () => {}, { timeout: 50 }), 'TIMEOUT'),
    ]);
  });

  test('for each of the callers that share one read, and for a settled batch', async () => {
    const redis = await clientOf(cluster, { clientCache: true }).connect();
    const other = async () => void (await redis.get('list'));
    const [mine, theirs] = await Promise.all([
      failureOf(loadProfile(() => redis.get('list'))),
      failureOf(other()),
    ]);
    expect([mine.stack.includes('loadProfile'), theirs.stack.includes('loadProfile')]).toEqual([
      true,
      false,
    ]);
    const settleProfile = async () => (await redis.pipeline().get('list').settle())[0].reason;
    expect((await settleProfile()).stack).toContain('settleProfile');
  });
});

test("a gap and the facade's events run in no request's context, and a caller keeps its own", async () => {
  const request = new AsyncLocalStorage();
  const seen = [];
  const note = (what) => () => seen.push([what, request.getStore()]);
  const { redis, network } = await relayedClient(cluster);
  await request.run('mine', async () => {
    const facade = new Cluster([first.address]).once('ready', note('ready'));
    onTestFinished(() => facade.disconnect());
    await new Promise((resolve) => facade.get('a', () => resolve(note('callback')())));
    (await redis.subscribe('news')).once('gap', note('gap'));
    await createCache(redis).wrap('k', () => note('loader')());
    await createLocks(redis).with('context', note('job'));
    for (const relay of network.relays) relay.cut();
  });
  await until(() => seen.length === 5);
  expect(Object.fromEntries(seen)).toEqual({
    ready: undefined,
    gap: undefined,
    callback: 'mine',
    loader: 'mine',
    job: 'mine',
  });
});

describe('allowExitOnIdle', () => {
  const outputOf = async (body, URL = cluster.url) => {
    const head = `import { createClient } from 'slotwise';
      const redis = createClient(process.env.URL, { allowExitOnIdle: true, clientCache: true });
      const later = (run) => setTimeout(run, 300).unref();`;
    return (await runProgram(head + body, { URL, NO_COLOR: '1' })).stdout;
  };

  test('lets a script end that has used lanes, leases and subscribers', async () => {
    const body = `await redis.blpop('none', 0.01); await (await redis.subscribe('x')).unsubscribe();
      console.log(await redis.mget('none', 'nothing'));`;
    expect(await outputOf(body)).toBe('[ null, null ]\n');
  });

  test('does not while a call is open, even one with no deadline', async () => {
    const body = `redis.with({ timeout: Infinity }).blpop('idle', 0).then(console.log);
      later(() => redis.rpush('idle', 'woken'));`;
    expect(await outputOf(body)).toBe("[ 'idle', 'woken' ]\n");
  });

  test('does not while a subscription is open', async () => {
    const body = `const own = await redis.subscribe('idle', (text) => { console.log(text); own.unsubscribe(); });
      later(() => redis.publish('idle', 'heard'));`;
    expect(await outputOf(body)).toBe('heard\n');
  });

  test('gives a call to a dead server its error, and then ends', async () => {
    const body = `redis.with({ timeout: 300 }).get('a').catch(({ code }) => console.log(code));`;
    expect(await outputOf(body, `127.0.0.1:${await heldPort()}`)).toBe('TIMEOUT\n');
  });

  test('lets a script end on a Sentinel group', async () => {
    const group = await ownCluster({ sentinels: 1 });
    expect(await outputOf(`console.log(await redis.incr('n'));`, group.url)).toBe('1\n');
  });
});
