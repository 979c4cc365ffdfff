import { getEventListeners, once } from 'node:events';
import { expect, test } from 'vitest';
import {
  callsOf,
  clientOf,
  collect,
  failureOf,
  ownCluster,
  PARTIAL_COVERAGE,
  range,
  relayedClient,
  server,
  sharedCluster,
  SPUBLISH,
  SSUBSCRIBE,
  testFromRedis7,
  until,
} from '../support/fixtures';

const cluster = await sharedCluster({ replicas: 1, config: { 'notify-keyspace-events': 'KEA' } });
const KINDS = [
  ['subscribe', 'publish'],
  ['psubscribe', 'publish'],
  ...(server.isRedis6 ? [] : [['ssubscribe', 'spublish']]),
];

async function listen(redis, method, names) {
  const heard = [];
  const subscription = await redis[method](names, (message) => heard.push(message));
  return { heard, subscription };
}

test('classic, pattern and sharded messages reach their listeners, as text or bytes', async () => {
  const redis = clientOf(cluster);
  const heard = [];
  const bytes = Buffer.from([0xff, 0]);
  await redis.subscribe(['news.a', 'other'], (...args) => heard.push(args));
  await redis.psubscribe('news.*', (...args) => heard.push(args));
  await redis.with({ binary: true })[SSUBSCRIBE]([bytes, 'a', 'b'], (...args) => heard.push(args));
  await Promise.all([redis.publish('news.a', 'hello'), redis[SPUBLISH](bytes, bytes)]);
  await until(() => heard.length === 3);
  expect(heard).toEqual(
    expect.arrayContaining([
      ['hello', 'news.a'],
      ['hello', 'news.a', 'news.*'],
      [bytes, bytes],
    ]),
  );
  expect(await redis.pubsub('NUMSUB', 'other', 'none')).toEqual(['other', 1, 'none', 0]);
  const listing = server.isRedis6 ? 'CHANNELS' : 'SHARDCHANNELS';
  expect(await redis.pubsub(listing, '[ab]').then((names) => names.sort())).toEqual(['a', 'b']);
});

test('a shared channel stays subscribed until its last subscription leaves', async () => {
  const redis = clientOf(cluster);
  const [first, second] = [
    await listen(redis, 'subscribe', 'shared'),
    await listen(redis, 'subscribe', 'shared'),
  ];
  await first.subscription.unsubscribe();
  await redis.publish('shared', 1);
  await until(() => second.heard.length === 1);
  await second.subscription.unsubscribe();
  expect(first.heard).toEqual([]);
  expect(await redis.pubsub('NUMSUB', 'shared')).toEqual(['shared', 0]);
  expect(redis.stats().subscriptions).toBe(0);
});

test('a listener that throws or rejects breaks no other', async () => {
  const redis = clientOf(cluster);
  const errors = [];
  for (const listener of [(text) => JSON.parse(text), async (text) => JSON.parse(text)]) {
    (await redis.subscribe('rough', listener)).on('error', (error) => errors.push(error.name));
  }
  const { heard } = await listen(redis, 'subscribe', 'rough');
  await Promise.all([redis.publish('rough', '{'), redis.publish('rough', '1')]);
  await until(() => heard.length === 2 && errors.length === 2);
  expect(errors).toEqual(['SyntaxError', 'SyntaxError']);
});

test('a slow iterator keeps the latest 10,000 messages, and reports the gap', async () => {
  const redis = clientOf(cluster);
  const subscription = await redis[SSUBSCRIBE]('flood');
  const gap = once(subscription, 'gap');
  const { heard } = await listen(redis, SSUBSCRIBE, 'flood');
  await Promise.all(range(10_005, (index) => redis[SPUBLISH]('flood', index)));
  await until(() => heard.length === 10_005);
  expect(await gap).toEqual([{ reason: 'overflow' }]);
  await subscription.unsubscribe();
  expect(await collect(subscription)).toEqual(
    range(10_000, (index) => ({ channel: 'flood', message: String(index + 5) })),
  );
});

test('close() and a signal end an iterator', async () => {
  const redis = clientOf(cluster);
  const controller = new AbortController();
  const aborted = collect(await redis.with({ signal: controller.signal }).subscribe('x'));
  const closed = collect(await redis.psubscribe('x*'));
  controller.abort();
  expect(await aborted).toEqual([]);
  await redis.close();
  expect(await closed).toEqual([]);
  expect((await failureOf(redis.subscribe('x'))).code).toBe('CLOSED');
});

test.each(KINDS)('%s survives a cut socket, and reports the gap', async (method, publish) => {
  const { redis, network } = await relayedClient(cluster);
  const { heard, subscription } = await listen(redis, method, 'cut');
  for (const relay of network.relays) relay.cut();
  expect(await once(subscription, 'gap')).toEqual([{ reason: 'resubscribed' }]);
  const publisher = clientOf(cluster);
  await Promise.all([publisher[publish]('cut', 1), publisher[publish]('cut', 2)]);
  await until(() => heard.includes('2'));
  expect(heard).toEqual(['1', '2']);
});

testFromRedis7.each([
  ['a slot move', () => cluster.moveSlot('roam')],
  ['a failover', async () => cluster.failover(await cluster.ownerOf('roam'))],
])('a shard channel follows %s', async (_, disturb) => {
  const redis = clientOf(cluster, { refreshInterval: 500 });
  const { heard, subscription } = await listen(redis, 'ssubscribe', 'roam');
  const [, owner] = await Promise.all([once(subscription, 'gap'), disturb()]);
  await until(async () => (await owner.call('PUBSUB', 'SHARDNUMSUB', 'roam'))[1] === 1);
  await owner.call('SPUBLISH', 'roam', 1);
  await owner.call('SPUBLISH', 'roam', 2);
  await until(() => heard.includes('2'));
  expect(heard).toEqual(['1', '2']);
});

testFromRedis7("unsubscribing may race the server's own notice", async () => {
  const { redis, relayOf } = await relayedClient(cluster);
  const staying = await listen(redis, 'ssubscribe', 'f');
  const leaving = await listen(redis, 'ssubscribe', 'b');
  const relay = await relayOf('b');
  relay.hold();
  await cluster.moveSlot('b');
  const left = leaving.subscription.unsubscribe();
  relay.release();
  await left;
  const back = await listen(redis, 'ssubscribe', ['b', '{f}2']);
  await Promise.all([redis.spublish('f', 'f'), redis.spublish('b', 'b')]);
  await until(() => staying.heard.length + back.heard.length === 2);
  expect([staying.heard, leaving.heard, back.heard]).toEqual([['f'], [], ['b']]);
});

test('keyspace notifications come from every primary, a new one too', async () => {
  const redis = clientOf(cluster);
  const { heard, subscription } = await listen(redis, 'subscribe', '__keyevent@0__:set');
  await redis.mset({ a: 1, c: 1, f: 1 });
  await until(() => heard.length === 3);
  await cluster.moveSlot('newcomer', await cluster.addNode());
  await Promise.all([once(subscription, 'gap'), redis.get('newcomer')]);
  await redis.set('newcomer', 1);
  await until(() => heard.includes('newcomer'));
  expect(heard.sort()).toEqual(['a', 'c', 'f', 'newcomer']);
});

test('an idle subscriber notices a frozen node, and subscribes elsewhere', async () => {
  const own = await ownCluster({ replicas: 1, config: PARTIAL_COVERAGE });
  const redis = clientOf(own, { refreshInterval: Infinity });
  const classic = await listen(redis, 'subscribe', 'idle');
  const counts = await Promise.all(own.nodes.map((node) => callsOf('subscribe', [node])));
  const home = own.nodes[counts.indexOf(1)];
  const channel = ['b', 'c', 'a'][own.nodes.indexOf(home)];
  const sharded = await listen(redis, SSUBSCRIBE, channel);
  home.freeze();
  await Promise.all([once(classic.subscription, 'gap'), once(sharded.subscription, 'gap')]);
  await Promise.all([redis.publish('idle', 1), redis[SPUBLISH](channel, 2)]);
  await until(() => classic.heard.length + sharded.heard.length === 2);
  expect([classic.heard, sharded.heard]).toEqual([['1'], ['2']]);
});

test('subscriptions that share a signal add one listener to it, and all end with it', async () => {
  const controller = new AbortController();
  const redis = clientOf(cluster, { signal: controller.signal });
  for (const index of range(12)) await redis.subscribe(`shared:${index}`, () => {});
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  controller.abort();
  await until(() => redis.stats().subscriptions === 0);
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(0);
});
