import { expect, test } from 'vitest';
import {
  clientOf,
  failureOf,
  ON_FIRST,
  ON_SECOND,
  ownCluster,
  PATIENT,
  relayedClient,
  sharedCluster,
  until,
  WITH_DEBUG,
} from '../support/fixtures';

const cluster = await sharedCluster({ replicas: 1, config: WITH_DEBUG });
const CACHED = { clientCache: true, refreshInterval: Infinity };
const stats = (redis) => redis.stats().clientCache;

/** A client with the two keys in its cache. */
async function warm(first, second) {
  const { redis, relayOf } = await relayedClient(cluster, CACHED);
  const other = clientOf(cluster);
  await other.mset(first, 'old', second, 'kept');
  await redis.mget(first, second);
  expect(stats(redis).entries).toBe(2);
  const expectKept = async () => {
    const { misses } = stats(redis);
    expect([await redis.get(second), stats(redis).misses]).toEqual(['kept', misses]);
  };
  return { redis, other, relayOf, expectKept };
}

test('an invalidation that arrives with the reply wins', async () => {
  const { redis, other, relayOf } = await warm(ON_FIRST, ON_SECOND);
  const key = `{${ON_FIRST}}raced`;
  await other.set(key, 'old');
  const relay = await relayOf(key);
  let held = '';
  relay.onReply = (chunk) => ((held += chunk).includes('invalidate') ? held : undefined);
  const read = redis.get(key);
  await until(() => held.includes('old'));
  await other.set(key, 'new');
  expect(await read).toBe('old');
  relay.onReply = (chunk) => chunk;
  expect(await redis.get(key)).toBe('new');
});

test('a write on another connection is read back, though its invalidation is held up', async () => {
  const { redis, other, relayOf } = await warm(ON_FIRST, ON_SECOND);
  const list = `{${ON_FIRST}}list`;
  await other.rpush(list, 1, 2, 3);
  (await relayOf(list)).onReply = (chunk) => chunk.toString().replace(/>2\r\n.*?list\r\n/s, '');
  expect(await redis.llen(list)).toBe(3);
  await redis.blpop(list, 1);
  expect(await redis.llen(list)).toBe(2);
  await redis.watch(list, (tx) => tx.multi().lpop(list).exec());
  expect(await redis.llen(list)).toBe(1);
});

test('a key is not served past its expiry, though the server has not noticed it', async () => {
  const [redis, other] = [clientOf(cluster, CACHED), clientOf(cluster)];
  const owner = await cluster.ownerOf('brief');
  await owner.call('DEBUG', 'SET-ACTIVE-EXPIRE', 0);
  await other.set('brief', 'here', 'PX', 500);
  const expiredAt = Date.now() + 502;
  await redis.get('brief');
  await until(() => Date.now() > expiredAt);
  expect(await redis.get('brief')).toBe(null);
  await owner.call('DEBUG', 'SET-ACTIVE-EXPIRE', 1);
});

test.each(['cut', 'hold'])(
  "a connection that the relay's %s takes away drops its node's entries alone",
  async (fault) => {
    const { redis, other, relayOf, expectKept } = await warm(ON_FIRST, ON_SECOND);
    const relay = await relayOf(ON_FIRST);
    relay[fault]();
    await other.set(ON_FIRST, 'new');
    await until(() => stats(redis).entries === 1);
    await expectKept();
    relay.release();
    expect(await redis.get(ON_FIRST)).toBe('new');
  },
);

test('after the process has stood still, nothing is served before the invalidations are read', async () => {
  const { redis, other } = await warm(ON_FIRST, ON_SECOND);
  const write = other.set(ON_FIRST, 'new');
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2010);
  expect(await redis.get(ON_FIRST)).toBe('new');
  await write;
});

test('a call does not share a request that was sent long before it', async () => {
  const { redis, other } = await warm(ON_FIRST, ON_SECOND);
  const key = `{${ON_FIRST}}brief`;
  await other.set(key, 'here', 'PX', 300);
  const early = redis.get(key);
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 310);
  expect(await redis.get(key)).toBe(null);
  await early;
});

test('a miss on a silent node times out, and MGET names its keys', async () => {
  const { redis, relayOf } = await relayedClient(cluster, { ...CACHED, keyPrefix: 'p:' });
  await redis.set(`{${ON_SECOND}}`, 'here');
  await redis.get(`{${ON_SECOND}}`);
  (await relayOf(ON_FIRST)).hold();
  const error = await failureOf(
    redis.with({ timeout: 100 }).mget(`{${ON_FIRST}}`, `{${ON_SECOND}}`),
  );
  expect(error.results).toEqual([undefined, 'here']);
  expect(error.failures).toMatchObject([{ keys: [`{${ON_FIRST}}`], cause: { code: 'TIMEOUT' } }]);
  expect(redis.stats().pending).toBe(0);
});

test('after a slot moves, its keys are fresh and the other slots of its node still hit', async () => {
  // They share a node with ON_FIRST.
  const { redis, other, expectKept } = await warm('f', ON_FIRST);
  const { address } = await cluster.moveSlot('f');
  await other.set('f', 'new');
  await until(async () => (await redis.get('f')) === 'new');
  await expectKept();
  await other.set('f', 'newer');
  await until(async () => (await redis.get('f')) === 'newer');
  expect(redis.nodes().find((node) => node.address === address).slots).toContainEqual([3168, 3168]);
});

test('a cached miss ends, though its key is created on the node that imports the slot', async () => {
  const [redis, other] = [clientOf(cluster, CACHED), clientOf(cluster)];
  expect([await redis.get('absent'), await redis.get('absent')]).toEqual([null, null]);
  const move = await cluster.halfMoveSlot('absent');
  await other.set('absent', 'created');
  const dueAt = performance.now() + 1000;
  await until(() => performance.now() > dueAt);
  expect(await redis.get('absent')).toBe('created');
  expect(stats(redis).entries).toBe(0);
  await move.finish();
});

test('a client that only hits learns of a new owner', async () => {
  const { redis, expectKept } = await warm(ON_FIRST, ON_SECOND);
  const replica = await cluster.failover(await cluster.ownerOf(ON_FIRST));
  await until(() => redis.nodes('primary').some((node) => node.address === replica.address));
  expect(stats(redis).entries).toBe(1);
  await expectKept();
});

test('it works on a server that is not in cluster mode', async () => {
  const single = await ownCluster({ standalone: true, config: PATIENT });
  const [redis, other] = [clientOf(single, CACHED), clientOf(single)];
  await other.mset({ a: 1, b: 2 });
  expect([await redis.mget('a', 'b'), await redis.mget('b', 'a')]).toEqual([
    ['1', '2'],
    ['2', '1'],
  ]);
  expect(stats(redis)).toMatchObject({ hits: 2, misses: 2 });
  await other.incr('b');
  await until(async () => (await redis.get('b')) === '3');
  expect(
    await Promise.all([redis.eval("return redis.call('INCR', 'b')", 1, 'a'), redis.get('b')]),
  ).toEqual([4, '4']);
});
