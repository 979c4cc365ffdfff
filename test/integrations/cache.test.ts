import { Decimal } from 'decimal.js';
import { createCache } from 'slotwise/cache';
import { beforeEach, expect, test, vi } from 'vitest';
import {
  callsOf,
  clientOf,
  failureOf,
  range,
  relayedClient,
  sharedCluster,
  until,
} from '../support/fixtures';
import released from '../released/cache-entries.json';

const cluster = await sharedCluster();
const PATIENTLY = { timeout: 10_000 };
let redis, cache, other;
beforeEach(async () => {
  redis = clientOf(cluster);
  await redis.flushall();
  [cache, other] = [redis, clientOf(cluster, { binary: true, bigint: true })].map((client) =>
    createCache(client, PATIENTLY),
  );
});

/** A loader that has started, and that the test finishes. */
async function slowLoad(key, options) {
  let finish;
  const result = cache.wrap(key, () => new Promise((resolve) => (finish = resolve)), options);
  await until(() => finish);
  return { result, finish };
}

test('tags may be a Set', async () => {
  await cache.set('k', 1, { tags: new Set(['a', 'b']) });
  expect(await cache.get('k')).toBe(1);
  await cache.invalidate(new Set(['b']));
  expect(await cache.get('k')).toBe(undefined);
});

test('values come back as they went in', async () => {
  const values = [
    null,
    undefined,
    [],
    {},
    '',
    0,
    -0,
    NaN,
    -Infinity,
    false,
    'a\ud800',
    2n ** 70n,
    new Date(5),
    Buffer.from([0xff]),
    Uint8Array.of(1),
    Uint8Array.of(1, 2).buffer,
    new Decimal('0.10000000000000000000001'),
    new Map([[1n, new Set([new Date(0)])]]),
    ['date', '5'],
    JSON.parse('{"__proto__":{"a":1}}'),
    Object.assign(Object.create(null), { rows: [{ at: new Date(1), gone: undefined }] }),
  ];
  for (const [index, value] of values.entries()) {
    await cache.wrap(`k${index}`, () => value);
    expect(await cache.wrap(`k${index}`, () => 'loaded again')).toStrictEqual(value);
  }
  expect(cache.stats()).toEqual({ hits: values.length, misses: values.length, errors: 0 });
});

test('a class needs the types option, and without it is reported and not cached', async () => {
  const onError = vi.fn();
  const strict = createCache(redis, { ...PATIENTLY, onError });
  const url = new URL('redis://a');
  expect(await strict.wrap('k', () => url)).toBe(url);
  expect(onError.mock.calls).toMatchObject([[{ message: expect.stringContaining('"URL"') }]]);
  const circular = [];
  circular.push(circular);
  expect((await failureOf(strict.set('k', circular))).message).toContain('circular');

  const taught = createCache(redis, {
    ...PATIENTLY,
    types: {
      url: { is: (value) => value instanceof URL, encode: String, decode: (text) => new URL(text) },
    },
  });
  await taught.set('k', [url]);
  expect(await taught.get('k')).toStrictEqual([url]);
  expect(await strict.get('k')).toBeUndefined();
});

test('invalidate, delete and clear drop what they should, for every process', async () => {
  const present = async () =>
    (await Promise.all(['a', 'b', 'c', 'd'].map((key) => other.get(key)))).filter(Boolean).join('');
  const neighbour = createCache(redis, { ...PATIENTLY, prefix: 'slotwise2' });
  await Promise.all([
    cache.set('a', 'a', { tags: ['x', 'y'] }),
    cache.set('b', 'b', { tags: ['y'] }),
    cache.set('c', 'c'),
    cache.set('d', 'd'),
  ]);
  await Promise.all([neighbour.set('d', 'theirs'), redis.set('slotwise:plain', 1)]);
  expect(await present()).toBe('abcd');
  await cache.invalidate('x');
  expect(await present()).toBe('bcd');
  await cache.delete('c');
  expect(await present()).toBe('bd');
  await cache.clear();
  expect(await present()).toBe('');
  expect([await neighbour.get('d'), await redis.get('slotwise:plain')]).toEqual(['theirs', '1']);
});

test('entries spread over the shards whatever their keys, and every key expires', async () => {
  await Promise.all(
    range(60, (index) => cache.wrap(`{same}${index}`, () => index, { tags: ['t'] })),
  );
  for (const node of cluster.nodes) expect(await node.call('DBSIZE')).toBeGreaterThan(10);
  const lives = await Promise.all((await redis.keys('*')).map((key) => redis.pttl(key)));
  expect(lives.filter((life) => life < 0)).toEqual([]);
});

test('a hit costs one round trip', async () => {
  const { redis: relayed, network } = await relayedClient(cluster);
  const distant = createCache(await relayed.connect(), PATIENTLY);
  await distant.set('k', 1, { tags: ['x', 'y', 'z'] });
  for (const read of [
    () => distant.get('k'),
    () => distant.wrap('k', () => 2, { tags: ['x', 'y', 'z'] }),
  ]) {
    const before = await callsOf('get', cluster.nodes);
    for (const relay of network.relays) relay.hold();
    const value = read();
    await until(() => relayed.stats().pending > 0);
    const firstTrip = relayed.stats().pending;
    for (const relay of network.relays) relay.release();
    expect(await value).toBe(1);
    expect(await callsOf('get', cluster.nodes)).toBe(before + firstTrip);
  }
});

test('a read that begins after an invalidation does not join a lookup on the wire', async () => {
  const { redis: relayed, network } = await relayedClient(cluster);
  const distant = createCache(await relayed.connect(), PATIENTLY);
  const read = () => distant.wrap('k', () => 'new', { tags: ['t'] });
  await distant.set('k', 'old', { tags: ['t'] });
  const held = [];
  const before = await callsOf('get', cluster.nodes);
  for (const relay of network.relays)
    relay.onReply = (chunk, socket) => void held.push([socket, chunk]);
  const early = read();
  await until(async () => (await callsOf('get', cluster.nodes)) === before + 4);
  await other.invalidate('t');
  const late = read();
  for (const relay of network.relays) relay.onReply = (chunk) => chunk;
  for (const [socket, chunk] of held) socket.write(chunk);
  expect([await early, await late]).toEqual(['old', 'new']);
});

test('a scope has its own keys and shares the tags, and outside one nothing is cached', async () => {
  let scope;
  const errors = [];
  const onError = ({ message }) => errors.push(message);
  const scoped = createCache(redis, { ...PATIENTLY, scope: () => scope, onError });
  const readAs = (given, value) => (
    (scope = given),
    scoped.wrap('k', () => value, { tags: ['t'] })
  );
  const scopes = [1, '1', { id: 1 }, null];
  for (const [index, each] of scopes.entries()) await readAs(each, index);
  for (const [index, each] of scopes.entries()) expect(await readAs(each, 'miss')).toBe(index);
  await other.invalidate('t');
  expect(await readAs(1, 'new')).toBe('new');
  expect([await readAs(undefined, 1), await readAs(undefined, 2)]).toEqual([1, 2]);
  await expect(scoped.set('k', 1)).rejects.toThrow('scope function returned undefined');
  expect(await readAs(Promise.resolve(1), 3)).toBe(3);
  expect(errors).toEqual([expect.stringContaining('not a promise')]);
});

test('concurrent misses share one load, its error too, and get values of their own', async () => {
  const loader = vi.fn(async () => ({ rows: [1] }));
  const results = await Promise.all(range(20, () => cache.wrap('k', loader, { tags: ['t'] })));
  expect(loader).toHaveBeenCalledTimes(1);
  expect(results).toEqual(range(20, () => ({ rows: [1] })));
  expect(new Set(results).size).toBe(20);
  const broken = new Error('database');
  expect(await failureOf(cache.wrap('bad', () => Promise.reject(broken)))).toBe(broken);
  expect(await cache.wrap('bad', () => 'recovered')).toBe('recovered');
});

test.each([
  ['invalidate', () => other.invalidate('t')],
  ['delete', () => other.delete('k')],
  ['clear', () => other.clear()],
])('after %s, no call joins an earlier load, and that load leaves nothing', async (_, drop) => {
  const early = await slowLoad('k', { tags: ['t'] });
  await drop();
  expect(await cache.wrap('k', () => 'new', { tags: ['t'] })).toBe('new');
  early.finish('old');
  expect(await early.result).toBe('old');
  expect(await cache.wrap('k', () => 'new', { tags: ['t'] })).toBe('new');
});

test('entries that d3c05bf stored open whole', async () => {
  await redis.mset(Object.entries(released).flat());
  expect(await cache.get('plain')).toBe('text');
  expect(await cache.wrap('user:1', () => 'miss', { tags: ['users'] })).toStrictEqual({
    born: new Date(5),
    readers: 2n ** 70n,
    photo: Buffer.from([0, 255]),
    seen: new Map([['a', new Set([NaN])]]),
    notes: [undefined, null],
  });
});

test('a version 1 entry opens, and an unreadable one is a miss', async () => {
  const key = 'slotwise:{r7WNJwYKZMNhGlCDjSOzFW6iMnyu1qKP}';
  const tokens = {
    '{r7WNJwYKZMNhGlCDjSOzFW6iMnyu1qKP}:v': 'one',
    all: 'two',
    't:qPoSa10AnHg80fWAnehJzSkAgr6k6Xa8': 'three',
  };
  await redis.mset(Object.entries(tokens).flatMap(([id, token]) => [`slotwise:${id}`, token]));
  await redis.set(
    key,
    JSON.stringify([1, tokens, { at: ['date', '5'], ids: ['array', [['bigint', '7']]] }]),
  );
  expect(await cache.wrap('user:1', () => 'miss', { tags: ['users'] })).toEqual({
    at: new Date(5),
    ids: [7n],
  });
  for (const entry of [
    '{',
    '7',
    'null',
    JSON.stringify([2, tokens, 1]),
    JSON.stringify([1, tokens, ['what']]),
    '[1,{},1]',
  ]) {
    await redis.set(key, entry);
    expect(await cache.get('user:1')).toBeUndefined();
  }
  expect(cache.stats().errors).toBe(0);
});

test('with the cluster down reads reach the loader, and a failed invalidation is made good', async () => {
  const { redis: relayed, network } = await relayedClient(cluster);
  const onError = vi.fn();
  const cutOff = createCache(relayed, { onError });
  await cache.set('k', 'old', { tags: ['t'] });
  for (const relay of network.relays) relay.hold();
  expect(await cutOff.wrap('k', () => 'database', { tags: ['t'] })).toBe('database');
  expect(onError.mock.calls).toMatchObject([
    [{ code: 'TIMEOUT', message: expect.stringContaining('250 ms') }],
  ]);
  expect((await failureOf(cutOff.invalidate('t'))).outcome).toBe('not-run');
  for (const relay of network.relays) relay.release();
  expect(await cutOff.wrap('k', () => 'new', { tags: ['t'] })).toBe('new');
  await until(async () => (await cache.get('k')) !== 'old');
});

test('bad input is refused by name', async () => {
  expect(() => createCache(redis, { prefix: '{app}' })).toThrow(/prefix/);
  expect(() => createCache({})).toThrow(/createClient/);
  expect((await failureOf(cache.wrap('k', () => 1, { ttl: 0 }))).message).toContain('ttl');
  expect((await failureOf(cache.wrap('k', () => 1, { tags: 'users' }))).message).toContain('tags');
  expect((await failureOf(cache.get(7))).message).toContain('key');
});
