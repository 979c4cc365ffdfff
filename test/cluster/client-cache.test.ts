import { describe, beforeEach, expect, test } from 'vitest';
import {
  callsOf,
  clientOf,
  failureOf,
  ON_FIRST,
  ON_SECOND,
  ON_THIRD,
  range,
  sharedCluster,
  thrownBy,
  until,
  without,
} from '../support/fixtures';
import { scriptedServer } from '../support/scripted-server';

const cluster = await sharedCluster();
let redis, other;
const stats = (client = redis) => client.stats().clientCache;

beforeEach(async () => {
  [redis, other] = [clientOf(cluster, { clientCache: true }), clientOf(cluster)];
  await other.flushall();
  await other.call('CONFIG', 'RESETSTAT');
});

/** The result of a read that must come from memory. */
async function hit(read, client = redis) {
  const before = stats(client);
  const result = await read();
  expect(stats(client).misses).toBe(before.misses);
  expect(stats(client).hits).toBeGreaterThan(before.hits);
  return result;
}

describe('reads', () => {
  test('come from memory, and equal what the server gives', async () => {
    await other
      .pipeline()
      .set('s', 'é')
      .hset('h', JSON.parse('{"__proto__":"x","f":"v"}'))
      .rpush('l', 1, 2)
      .sadd('{t}1', 1)
      .sadd('{t}2', 1, 2)
      .zadd('z', 1.5, 'm')
      .xadd('x', '1-1', 'f', 'v')
      .exec();
    const reads = [
      ['get', 's'],
      ['strlen', 's'],
      ['hgetall', 'h'],
      ['hget', 'h', 'f'],
      ['hget', 'h', 'none'],
      ['hmget', 'h', 'f', 'g'],
      ['hmget', 'h', 'f 1:g'],
      ['lrange', 'l', 0, 0],
      ['lrange', 'l', 0, 1],
      ['sinter', '{t}1', '{t}2'],
      ['zrange', 'z', 0, -1, 'WITHSCORES'],
      ['zunion', 1, 'z'],
      ['xrange', 'x', '-', '+'],
      ['exists', 's'],
    ];
    for (const options of [{}, { binary: true }, { bigint: true }]) {
      for (const [name, ...args] of reads) {
        const expected = await other.with(options)[name](...args);
        const read = () => redis.with(options)[name](...args);
        expect(await read()).toStrictEqual(expected);
        expect(await hit(read)).toStrictEqual(expected);
      }
    }
    expect(await callsOf('get', cluster.nodes)).toBe(6);
  });

  test('that are random, fail, or are in a transaction or a bypassing view go to the server', async () => {
    await other.sadd('set', 'm');
    await other.set('key', 1);
    for (let round = 0; round < 2; round++) {
      await Promise.all([
        redis.srandmember('set'),
        redis.ttl('key'),
        redis.multi().get('key').exec(),
      ]);
      await redis.with({ clientCache: false }).get('key');
      await redis.watch('key', (tx) => tx.get('key'));
      expect(await redis.mget('set')).toEqual([null]);
      expect((await failureOf(redis.get('set'))).code).toBe('WRONGTYPE');
      expect(await redis.exists('set', 'key')).toBe(2);
      expect((await failureOf(redis.sinter('set', 'key'))).code).toBe('CROSSSLOT');
    }
    expect(stats()).toMatchObject({ hits: 0, entries: 0 });
  });

  test('MGET fetches only the keys that are missing, and shares entries with GET', async () => {
    await other.mset({ a: 1, b: 2, c: 3 });
    await redis.get('a');
    expect(await redis.mget('a', 'b', 'b')).toEqual(['1', '2', '2']);
    expect(await redis.mget('c', 'b', 'a')).toEqual(['3', '2', '1']);
    expect(await hit(() => redis.get('c'))).toBe('3');
    expect([await callsOf('get', cluster.nodes), await callsOf('mget', cluster.nodes)]).toEqual([
      1, 2,
    ]);
  });

  test('concurrent misses share a request, and none is failed by the signal of another', async () => {
    await other.rpush('list', 'x');
    await redis.connect();
    const controller = new AbortController();
    const first = failureOf(redis.with({ signal: controller.signal }).lrange('list', 0, -1));
    const rest = Promise.all(range(50, () => redis.lrange('list', 0, -1)));
    controller.abort();
    expect((await first).code).toBe('ABORTED');
    expect(await rest).toEqual(range(50, () => ['x']));
    expect(new Set(await rest).size).toBe(50);
    expect(await callsOf('lrange', cluster.nodes)).toBe(1);
  });

  test('a miss that nobody waits for any more leaves nothing behind', async () => {
    await redis.connect();
    const controller = new AbortController();
    const read = failureOf(redis.with({ signal: controller.signal }).get('key'));
    controller.abort();
    await read;
    expect(redis.stats().pending).toBe(0);
    expect(await redis.get('key')).toBe(null);
  });

  test('changing a result does not change the next', async () => {
    await other.pipeline().hset('h', 'f', 'v').xadd('x', '1-1', 'f', 'v').exec();
    const bytes = redis.with({ binary: true });
    for (let round = 0; round < 3; round++) {
      const [hash, entries] = [await bytes.hgetall('h'), await redis.xrange('x', '-', '+')];
      expect([hash, entries]).toEqual([{ f: Buffer.from('v') }, [['1-1', ['f', 'v']]]]);
      hash.f.fill(0);
      hash.g = hash.f;
      entries[0][1].pop();
    }
  });

  test('the least recently used entries make room, and one that is too large evicts none', async () => {
    const small = clientOf(cluster, { clientCache: { maxBytes: 10_000 } });
    await other.mset(range(50, (n) => [`key:${n}`, 'x'.repeat(1000)]).flat());
    await other.set('large', 'x'.repeat(10_000));
    for (const n of range(50)) await small.mget('key:0', `key:${n}`);
    const { bytes, entries, evictions } = stats(small);
    expect(bytes).toBeLessThanOrEqual(10_000);
    expect(entries + evictions).toBe(50);
    await small.get('large');
    await hit(() => small.mget('key:0', 'key:49'), small);
    expect(await callsOf('mget', cluster.nodes)).toBe(50);
  });
});

describe('a client reads its own write, though it did not wait for it', () => {
  const SET = "return redis.call('SET', KEYS[1], 'new')";
  test.each(
    Object.entries({
      set: () => redis.set('{k}', 'new'),
      'a key given as bytes': () => redis.set(Buffer.from('{k}'), 'new'),
      mset: () => redis.mset({ elsewhere: 1, '{k}': 'new' }),
      rename: () => redis.rename('{k}source', '{k}'),
      pipeline: () => redis.pipeline().set('{k}', 'new').exec(),
      multi: () => redis.multi().set('{k}', 'new').exec(),
      script: () => redis.lua(SET)(['{k}']),
      'a script that does not name the key': () =>
        redis.eval(SET.replace('KEYS[1]', "'{k}'"), 1, '{k}source'),
      'a bypassing view': () => redis.with({ clientCache: false }).set('{k}', 'new'),
      'behind an unknown command': () =>
        Promise.allSettled([redis.call('nothing'), redis.set('{k}', 'new')]),
    }),
  )('%s', async (_, write) => {
    await other.mset({ '{k}': 'old', '{k}source': 'new', bystander: 1 });
    await redis.mget('{k}', 'bystander');
    const [, value] = await Promise.all([write(), redis.get('{k}')]);
    expect(value).toBe('new');
    await hit(() => redis.get('bystander'));
  });

  test('while an earlier read of the key is on its way', async () => {
    await other.set('key', 'old');
    expect(
      await Promise.all([redis.get('key'), redis.set('key', 'new'), redis.get('key')]),
    ).toEqual(['old', 'OK', 'new']);
    expect(await redis.get('key')).toBe('new');
  });

  test('flushall', async () => {
    await other.set('key', 'old');
    await redis.get('key');
    expect(await Promise.all([redis.flushall(), redis.get('key')])).toEqual(['OK', null]);
  });
});

describe('entries are dropped', () => {
  test.each([
    ['text', 'clé', ''],
    ['bytes', Buffer.from([0xff, 0xfe]), ''],
    ['a lone surrogate', 'a\ud800', ''],
    ['a prefix', 'key', 'app:'],
  ])("by another client's write, to a key with %s", async (_, key, keyPrefix) => {
    const [reader, writer] = [true, false].map((clientCache) =>
      clientOf(cluster, { clientCache, keyPrefix }),
    );
    await writer.mset(key, 'old', 'bystander', 'kept');
    await Promise.all([reader.mget(key, 'bystander'), reader.strlen(key)]);
    expect(await hit(() => reader.get(key), reader)).toBe('old');
    await writer.set(key, 'newer');
    await until(() => stats(reader).entries === 1);
    expect([await reader.get(key), await reader.strlen(key)]).toEqual(['newer', 5]);
    expect(await hit(() => reader.get('bystander'), reader)).toBe('kept');
  });

  test('by a write to any key of the read', async () => {
    await other.pipeline().sadd('{s}1', 1).sadd('{s}2', 1).exec();
    await redis.sinter('{s}1', '{s}2');
    await other.del('{s}2');
    await until(async () => (await redis.sinter('{s}1', '{s}2')).length === 0);
  });

  test('in a loop that does nothing but hit', async () => {
    await other.set('flag', 'wait');
    await redis.get('flag');
    const write = other.set('flag', 'go');
    const { misses } = stats();
    for (let reads = 0; (await redis.get('flag')) !== 'go'; reads++)
      if (reads > 1e8) throw new Error('It never saw the write.');
    expect(await Promise.race([write, 'the event loop stood still'])).toBe('OK');
    expect(stats().misses).toBe(misses + 1);
  });

  test('by a flush, for that node alone', async () => {
    await other.mset(ON_FIRST, 1, ON_SECOND, 2, ON_THIRD, 3);
    await redis.mget(ON_FIRST, ON_SECOND, ON_THIRD);
    await (await cluster.ownerOf(ON_FIRST)).call('FLUSHALL');
    await until(() => stats().entries === 2);
    expect(await hit(() => redis.mget(ON_SECOND, ON_THIRD))).toEqual(['2', '3']);
    expect(await redis.get(ON_FIRST)).toBe(null);
  });

  test('at their ttl', async () => {
    const brief = clientOf(cluster, { clientCache: { ttl: 50 } });
    await other.set('key', 1);
    await brief.get('key');
    await until(() => stats(brief).entries === 0);
    await brief.get('key');
    expect(stats(brief)).toMatchObject({ hits: 0, misses: 2 });
  });
});

describe('set-up', () => {
  test('options that contradict each other are refused', () => {
    expect(thrownBy(() => clientOf(cluster, { clientCache: true, protocol: 2 })).message).toContain(
      'needs RESP3',
    );
    expect(thrownBy(() => clientOf(cluster, { clientCache: { max: 1 } })).message).toContain(
      'clientCache.max',
    );
    expect(thrownBy(() => other.with({ clientCache: true })).message).toContain(
      'Give it to createClient',
    );
    expect(stats(other)).toBe(undefined);
  });

  test('a server that refuses tracking is named at connect', async () => {
    await other.call(
      'ACL',
      'SETUSER',
      'untracked',
      'on',
      '>secret',
      '~*',
      '+@all',
      without('client|tracking'),
    );
    const denied = clientOf(cluster, {
      clientCache: true,
      username: 'untracked',
      password: 'secret',
    });
    expect((await failureOf(denied.connect())).message).toMatch(
      /client\|tracking|'client' command/,
    );
  });

  test('so is one without RESP3', async () => {
    const old = await scriptedServer(() => null);
    old.hello = () => new Error('NOPROTO unsupported protocol version');
    const error = await failureOf(clientOf(old.address, { clientCache: true }).connect());
    expect(error).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining('RESP3') });
  });
});
