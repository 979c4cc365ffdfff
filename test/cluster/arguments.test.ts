import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { builtIn } from '../../dist/commands/catalog.js';
import { argumentsOf } from '../../dist/commands/object-arguments.js';
import { optionSamples } from '../support/option-samples';
import { clientOf, failureOf, ownCluster, server, sharedCluster } from '../support/fixtures';

const cluster = await sharedCluster();
const [first] = cluster.nodes;
const onServer = new Set((await first.call('COMMAND')).map(([name]) => name.toLowerCase()));
const sent = (name, ...args) => argumentsOf(builtIn(name), args).join(' ');

test('options go where the server wants them, and false and undefined are left out', async () => {
  const redis = clientOf(cluster, { keyPrefix: '{o}' });
  expect(await redis.set('k', 'v', { EX: 60, NX: true, XX: false, PX: undefined })).toBe('OK');
  expect([await redis.set('k', 'w', { NX: true }), await redis.ttl('k')]).toEqual([
    null,
    expect.closeTo(60, -2),
  ]);
  expect(await redis.zadd('z', 1, 'a', 2, 'b', { NX: true, CH: true })).toBe(2);
  expect(await redis.zrange('z', 0, 9, { WITHSCORES: true, LIMIT: [1, 1], BYSCORE: true })).toEqual(
    ['b', '2'],
  );
  expect([await redis.sort('z', { ALPHA: true, STORE: 'out' }), await redis.llen('out')]).toEqual([
    2, 2,
  ]);
  expect(await redis.multi().call('SET', 'k', 'x', { GET: true }).exec()).toEqual(['v']);
  expect(await redis.xread('STREAMS', 'none', '$', { BLOCK: 10 })).toBeNull();
  expect(redis.stats().nodes.some(({ pool }) => pool.open === 1)).toBe(true);
});

test('every command with options has a sample, which sends what its flat form does', () => {
  const ids = Object.keys(JSON.parse(readFileSync('src/commands/options.json', 'utf8')));
  expect(optionSamples.map(({ id }) => id).sort()).toEqual(ids.sort());
  for (const { name, args, options, flat } of optionSamples)
    expect(sent(name, ...args, options), name).toBe(flat);
});

test('the server takes the syntax of every sample', async () => {
  const [single] = (await ownCluster({ standalone: true })).nodes;
  const redis = clientOf(single.address);
  const refused = [];
  for (const { name, args, options } of optionSamples.filter(({ name }) => onServer.has(name))) {
    await redis.flushall();
    const { message = '' } =
      (await redis.call(name, ...args, options).catch((error) => error)) ?? {};
    if (/syntax|number of arguments|unsupported|unknown|invalid/i.test(message)) refused.push(name);
  }
  const newer =
    server.major < 8 ? /^(zrank|zrevrank|p?expire(at)?|bitcount|bitpos|xsetid|xgroup)$/ : /^$/;
  expect(refused.filter((name) => !newer.test(name))).toEqual([]);
});

test.each([
  [['k', '*', { a: 1, MAXLEN: 2 }], 'k * a 1 MAXLEN 2'],
  [['k', '*', new Map([['a', 1]]), { MAXLEN: ['~', 5] }], 'k MAXLEN ~ 5 * a 1'],
  [['k', 'MAXLEN', 5, '*', { a: 1 }], 'k MAXLEN 5 * a 1'],
  [['k', '1-1', 'a', 1, { NOMKSTREAM: true }], 'k NOMKSTREAM 1-1 a 1'],
  [['k', 7, ['a', 1], { MINID: 3 }], 'k MINID 3 7 a 1'],
])('xadd(%j) tells its fields from its options', (args, expected) => {
  expect(sent('xadd', ...args)).toBe(expected);
});

test.each([
  [
    'hset',
    ['u', { name: 'Ada', nickname: undefined }],
    'The value of "nickname" in HSET is undefined',
  ],
  ['hset', ['u', 'name', 'Ada', 'born', new Date(0)], 'The value of "born" in HSET is an object'],
  ['hset', ['u', { tags: new Set(['a', 'b']) }], '"tags" in HSET is a nested set'],
  ['mset', [new Map([['a', null]])], 'The value of "a" in MSET is null'],
  ['xadd', ['s', 'MAXLEN', 5, '*', { type: NaN }], 'The value of "type" in XADD is NaN'],
  ['set', ['k', { name: 'Ada' }], 'Argument 2 of SET is an object'],
  ['rpush', ['k', 'a', { NX: true }], 'Argument 3 of RPUSH is an object'],
  ['set', ['k', 'v', { ex: 5 }], 'SET has no option "ex". It has NX, XX'],
  ['set', ['k', 'v', { EX: null }], 'The option EX of SET is null'],
  ['set', ['k', 'v', { EX: true }], 'The option EX of SET is a boolean'],
  ['zadd', ['k', 1, 'a', { NX: 1 }], 'The option NX of ZADD takes true or false'],
  ['zrange', ['k', 0, 1, { LIMIT: 5 }], 'The option LIMIT of ZRANGE takes a list of 2'],
])('%s(%j) is refused by name', async (name, args, message) => {
  expect(await failureOf(clientOf(cluster)[name](...args))).toMatchObject({
    code: 'INVALID_ARGUMENT',
    outcome: 'not-run',
    message: expect.stringContaining(message),
  });
});

test('a Set works wherever a list does', async () => {
  const redis = clientOf(new Set([first.address]));
  await redis.mset({ a: 1, b: 2 });
  expect(await redis.mget(new Set(['a', 'b']), 'a')).toEqual(['1', '2', '1']);
  expect(await redis.lua('return {#KEYS, #ARGV}')(new Set(['a']), new Set([1, 2]))).toEqual([1, 2]);
  expect(await redis.watch(new Set(['a']), (tx) => tx.get('a'))).toBe('1');
  await redis.subscribe(new Set(['x', 'y']));
  expect(redis.stats().subscriptions).toBe(2);
});

test('a typed array is sent as its own bytes, as they were at the call', async () => {
  const redis = clientOf(cluster, { binary: true });
  const floats = new Float32Array([1, 2.5, 3]);
  const bytes = Buffer.from(floats.buffer.slice(0));
  const stored = redis.mset({
    a: floats.subarray(1),
    b: floats.buffer,
    c: new DataView(floats.buffer, 0, 4),
  });
  floats.fill(0);
  await stored;
  expect(await redis.mget('a', 'b', 'c')).toEqual([bytes.subarray(4), bytes, bytes.subarray(0, 4)]);
});
