import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { ReplyError, SlotwiseError } from 'slotwise';
import { beforeEach, expect, test } from 'vitest';
import { clientOf, failureOf, range, relayedClient, sharedCluster } from '../support/fixtures';

const cluster = await sharedCluster();
let redis;
beforeEach(async () => {
  redis = clientOf(cluster);
  await redis.flushall();
});

test('bytes survive as keys and values, even if the caller reuses them at once', async () => {
  const [key, value] = [Buffer.from([0xff, 0x7b, 0, 0x7d]), Buffer.from('\r\n\0\xfe', 'latin1')];
  const [lentKey, lentValue] = [Buffer.from(key), new Uint8Array(value)];
  const written = redis.set(lentKey, lentValue);
  lentKey.fill(1);
  lentValue.fill(1);
  await written;
  await redis.set('', '😀');
  expect(await redis.with({ binary: true }).mget(key, '')).toEqual([value, Buffer.from('😀')]);
  expect(redis.stats().moved).toBe(0);
});

test('large values, replies and bursts arrive whole', async () => {
  const patient = redis.with({ timeout: 50_000 });
  const value = randomBytes(20_000_000);
  await patient.set('large', value);
  expect((await patient.with({ binary: true }).get('large')).equals(value)).toBe(true);
  const elements = range(200_000, String);
  await patient.rpush('long', elements);
  expect((await patient.lrange('long', 0, -1)).join()).toBe(elements.join());
  const counts = await Promise.all(range(100_000, () => patient.incr('burst')));
  expect(counts.every((count, index) => count === index + 1)).toBe(true);
});

test('long text that is written in pieces arrives whole, before the calls behind it', async () => {
  const patient = redis.with({ timeout: 50_000 });
  for (const start of ['', 'x']) {
    const text = start + '😀'.repeat(3_000_000);
    const [, length, stored] = await Promise.all([
      patient.set('text', text),
      patient.append('text', '!'),
      patient.get('text'),
    ]);
    expect(length).toBe(Buffer.byteLength(text) + 1);
    expect(stored === `${text}!`).toBe(true);
  }
});

test('a write waits for a backed-up socket, and one that times out there is never sent', async () => {
  const { redis: relayed, relayOf } = await relayedClient(cluster);
  await relayed.connect();
  const relay = await relayOf('b');
  relay.hold();
  const large = range(40, (index) => relayed.set(`{b}${index}`, 'x'.repeat(1_000_000)));
  const error = await failureOf(relayed.with({ timeout: 50 }).set('b', 1));
  relay.release();
  await Promise.all(large);
  expect(error).toMatchObject({ code: 'TIMEOUT', outcome: 'not-run' });
  expect(await relayed.get('b')).toBeNull();
});

test('integers are exact or an error', async () => {
  await redis.set('n', 2n ** 53n - 50n);
  for (let value = 2n ** 53n - 49n; value <= 2n ** 53n + 2n; value++) {
    if (value < 2n ** 53n) expect(await redis.incr('n')).toBe(Number(value));
    else
      expect(await failureOf(redis.incr('n'))).toMatchObject({
        code: 'UNSAFE_INTEGER',
        outcome: 'ran',
        value,
      });
  }
  const exact = redis.with({ bigint: true });
  expect(await exact.incrby('max', 2n ** 63n - 1n)).toBe(2n ** 63n - 1n);
  expect(await exact.incrby('min', -(2n ** 63n))).toBe(-(2n ** 63n));
  expect(await exact.exists('max', 'min', 'none')).toBe(2n);
  await redis.mset('big', 1e21, 'small', 1.5e-7);
  expect(await redis.mget('big', 'small')).toEqual(['1000000000000000000000', '0.00000015']);
});

test('data that looks like something else is plain data', async () => {
  await redis.hset(
    'h',
    new Map([
      ['__proto__', 'p'],
      ['then', 't'],
      ['constructor', 'c'],
    ]),
  );
  const hash = await redis.hgetall('h');
  expect(Object.entries(hash)).toEqual([
    ['__proto__', 'p'],
    ['then', 't'],
    ['constructor', 'c'],
  ]);
  expect(Object.getPrototypeOf(hash)).toBe(Object.prototype);
  await redis.rpush('l', 'message', 'channel', '-MOVED 1 x:1');
  expect(await redis.lrange('l', 0, -1)).toEqual(['message', 'channel', '-MOVED 1 x:1']);
});

test.each(
  [undefined, null, NaN, {}, () => {}, true, Symbol('s'), [['nested']]].map((value) => [value]),
)('%s as an argument rejects that call alone', async (value) => {
  const [before, bad, after] = [redis.incr('n'), failureOf(redis.set('n', value)), redis.incr('n')];
  expect(await bad).toMatchObject({
    code: 'INVALID_ARGUMENT',
    outcome: 'not-run',
    message: expect.stringContaining('Argument 2 of SET'),
  });
  expect([await before, await after]).toEqual([1, 2]);
});

test('an array as a value of an object cannot shift the pairs', async () => {
  for (const pairs of [{ a: [1, 2, 3] }, new Map([['a', [1, 2, 3]]])]) {
    expect((await failureOf(redis.mset(pairs))).code).toBe('INVALID_ARGUMENT');
  }
  expect(await redis.dbsize()).toBe(0);
});

test("a server's error keeps its text, and says where it came from", async () => {
  await redis.set('b', 'secret-value');
  const error = await failureOf(redis.lpush('b', 'secret-value'));
  expect(error).toBeInstanceOf(ReplyError);
  expect(error).toBeInstanceOf(SlotwiseError);
  expect(error).toMatchObject({
    code: 'WRONGTYPE',
    message: 'WRONGTYPE Operation against a key holding the wrong kind of value',
    command: 'LPUSH',
    node: cluster.nodes[0].address,
  });
  expect(inspect(error)).not.toContain('secret-value');
});

test.each([
  [['SELECT', 1], /database option/],
  [['multi'], /multi\(\)/],
  [['Subscribe', 'x'], /subscribe\(\)/],
  [['MONITOR'], /monitor\(\)/],
  [['CLIENT', 'reply', 'off'], /of its own/],
  [['RESET'], /close\(\)/],
  [['WAIT', 1, 0], /waitReplicas/],
  [['GET key'], /one word/],
])('call(%j) is refused with a pointer', async (args, pointer) => {
  expect(await failureOf(redis.call(...args))).toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringMatching(pointer),
  });
});

test('a command that the server lacks fails with its error, and later calls keep their order', async () => {
  const [unknown, ...counts] = await Promise.all([
    failureOf(redis.call('NO.SUCH', 'k')),
    redis.incr('k'),
    redis.incr('k'),
  ]);
  expect(unknown).toMatchObject({
    code: 'ERR',
    outcome: 'not-run',
    message: expect.stringContaining('unknown command'),
  });
  expect(counts).toEqual([1, 2]);
});
