import { createCache } from 'slotwise/cache';
import { expect } from 'vitest';

/** What every server that speaks the protocol must be able to serve. */
export async function expectDataCommands(redis) {
  await redis.del('a', 'b', 'c', 'hash', 'list', 'scores');
  const replies = await Promise.all([
    redis.set('a', 'é', 'EX', 60),
    redis.mset({ b: 2, c: 3 }),
    redis.incr('b'),
    redis.mget('a', 'b', 'none', 'c'),
    redis.exists('a', 'b', 'none'),
    redis.hset('hash', { field: 'value' }),
    redis.hgetall('hash'),
    redis.zadd('scores', 1.5, 'ada'),
    redis.zrange('scores', 0, -1, 'WITHSCORES'),
    redis.pipeline().rpush('list', 'x', 'y').lrange('list', 0, -1).exec(),
    redis.lua("return redis.call('GET', KEYS[1])")(['c']),
    redis.del('a', 'b', 'none'),
  ]);
  expect(replies).toEqual([
    'OK',
    'OK',
    3,
    ['é', '3', null, '3'],
    2,
    1,
    { field: 'value' },
    1,
    ['ada', '1.5'],
    [2, ['x', 'y']],
    '3',
    2,
  ]);
}

export async function expectQueryCache(redis) {
  const cache = createCache(redis, { timeout: 10_000, onError: (error) => errors.push(error) });
  const errors = [];
  let loads = 0;
  const read = () => cache.wrap('rows', () => ++loads, { tags: ['users', 'orders'] });
  await cache.clear();
  expect([await read(), await read()]).toEqual([1, 1]);
  await cache.invalidate('users', 'orders', 'items');
  expect([await read(), await read()]).toEqual([2, 2]);
  expect(errors).toEqual([]);
}

export async function expectMessages(redis) {
  const before = redis.stats().subscriptions;
  const subscription = await redis.subscribe('news');
  const patterns = await redis.psubscribe('n*');
  await redis.publish('news', 'hello');
  const first = async (each) => (await each[Symbol.asyncIterator]().next()).value;
  expect(await first(subscription)).toEqual({ message: 'hello', channel: 'news' });
  expect(await first(patterns)).toEqual({ message: 'hello', channel: 'news', pattern: 'n*' });
  await Promise.all([subscription.unsubscribe(), patterns.unsubscribe()]);
  expect(redis.stats().subscriptions).toBe(before);
}

export async function expectStreams(redis) {
  await redis.del('stream');
  await redis.xadd('stream', '1-1', 'field', 'value');
  await redis.xgroup('CREATE', 'stream', 'group', 0);
  const expected = [['stream', [['1-1', ['field', 'value']]]]];
  expect(await redis.xread('STREAMS', 'stream', 0)).toEqual(expected);
  expect(await redis.xreadgroup('GROUP', 'group', 'me', 'STREAMS', 'stream', '>')).toEqual(
    expected,
  );
  expect(await redis.xread('BLOCK', 10, 'STREAMS', 'stream', '$')).toBe(null);
}
