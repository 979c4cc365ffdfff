// The `Redis` class on a server that stays well.
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import Default, {
  AbstractConnector,
  Cluster,
  Command,
  Pipeline,
  Redis,
  ReplyError,
} from 'slotwise/ioredis';
import { afterAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { makeCertificates } from '../../support/certificates';
import {
  blockedOn,
  callsOf,
  collect,
  failureOf,
  ownCluster,
  range,
  runProgram,
  sharedCluster,
  until,
} from '../../support/fixtures';
import { forbidIoredis, next, redisOf } from './support';

const folder = mkdtempSync(join(tmpdir(), 'slotwise-facade-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = join(folder, 'redis.sock');
const { files, ca } = makeCertificates();
const single = await sharedCluster({ standalone: true, config: { unixsocket: path } });
const [node] = single.nodes;
const { host, port } = node;
forbidIoredis();
beforeEach(() => node.call('FLUSHALL'));

test('the default export is the class, with the others on it', () => {
  expect(Default).toBe(Redis);
  expect({ ...Redis }).toEqual({ default: Redis, Redis, Cluster, Command, Pipeline, ReplyError });
});

test.each([
  ['a port and options', () => [port, { host, db: 3 }]],
  ['a port, a host and options', () => [port, host, { db: 3 }]],
  ['a port as text', () => [`${port}`, host, { db: '3' }]],
  ['options', () => [{ host, port, db: 3 }]],
  ['nothing, then options', () => [undefined, { host, port: `${port}`, db: 3 }]],
  ['host:port', () => [`${host}:${port}`, { db: 3 }]],
  ['a URL', () => [`redis://${host}:${port}/3`]],
  ['a URL with a query', () => [`redis://${host}:${port}?db=3&enableReadyCheck=false`]],
  ['a URL, which wins over options', () => [`redis://${host}:${port}/3`, { port: 1, db: 1 }]],
  ['a path', () => [path, { db: 3 }]],
  ['a path with a query', () => [`${path}?db=3`]],
  ['a path among the options', () => [{ path, db: 3 }]],
])('it connects from %s', async (_, make) => {
  expect(await redisOf(...make()).client('INFO')).toContain(' db=3 ');
});

test.each([
  [['redis://:hunter2@[bad'], /address is not valid/],
  [['http://localhost'], /address is not valid/],
  [[true], /takes a URL/],
  [[{ port: 70_000 }], /port/],
  [[{ commandTimeout: 'soon' }], /commandTimeout/],
  [[{ sentinels: [{}] }], /option name/],
  [[{ protocol: 2, replyMapping: 'resp3' }], /needs protocol: 3/],
  [[{ tls: { profile: 'RedisCloudFixed' } }], /tls.ca/],
  [[{ maintNotifications: 'enabled' }], /maintNotifications/],
])('%j is refused, with no password shown', (args, message) => {
  const make = () => new Redis(...args, { lazyConnect: true });
  expect(make).toThrow(message);
  expect(make).not.toThrow('hunter2');
});

test('it logs in and uses TLS from a URL, under either protocol', async () => {
  const password = 'p@ss w/"rd';
  const secure = await ownCluster({ standalone: true, tls: files, password });
  const url = `rediss://:${encodeURIComponent(password)}@localhost:${secure.nodes[0].port}`;
  for (const protocol of [2, 3]) {
    const redis = redisOf(url, { tls: { ca }, protocol, connectionName: 'web', family: 4 });
    expect(await redis.client('GETNAME')).toBe('web');
    const wrong = redisOf({ ...redis.options, password: 'hunter2', retryStrategy: null });
    const error = await failureOf(wrong.ping());
    expect(error.message).toMatch(/^WRONGPASS/);
    expect(inspect([error, wrong.errors], { depth: 5 })).not.toContain('hunter2');
  }
});

test('a login that is refused amid other calls leaves each with its own reply', async () => {
  const redis = redisOf(single.url);
  await redis.mset({ a: 'a', b: 'b' });
  const calls = [
    redis.get('a'),
    redis.auth('nobody', 'wrong').catch(({ code }) => code),
    redis.get('b'),
  ];
  expect(await Promise.all(calls)).toEqual(['a', 'WRONGPASS', 'b']);
});

test('it falls back to RESP2 on a server without HELLO', async () => {
  const old = await ownCluster({ standalone: true, config: { 'rename-command': ['HELLO', ''] } });
  const redis = redisOf(old.url);
  await redis.hset('h', { a: 1 });
  expect([await redis.hgetall('h'), redis.condition.protocol]).toEqual([{ a: '1' }, 2]);
});

test('all commands keep their order, so a blocked one holds back the next', async () => {
  const redis = redisOf(single.url, { connectionName: 'worker' });
  const calls = [
    redis.blpop('list', 0),
    redis.select(1),
    redis.incr('a'),
    redis.select(0),
    redis.incr('a'),
  ];
  await until(async () => (await blockedOn([node])) === 1);
  expect(await node.call('CLIENT', 'LIST')).toMatch(/name=worker .*cmd=blpop/);
  expect(await node.call('SET', 'a', 10)).toBe('OK');
  await node.call('RPUSH', 'list', 'x');
  expect(await Promise.all(calls)).toEqual([['list', 'x'], 'OK', 1, 'OK', 11]);
});

test('monitor() gives a client that hears each command', async () => {
  const redis = redisOf(single.url, { db: 2 });
  await redis.ping();
  const monitor = await redis.monitor();
  onTestFinished(() => monitor.disconnect());
  const heard = new Promise((resolve) => monitor.once('monitor', (...all) => resolve(all)));
  await redis.set('a b', 'say "hi"');
  const source = `${host}:${redis.stream.localPort}`;
  expect(await heard).toEqual([
    expect.stringMatching(/^\d+\.\d+$/),
    ['set', 'a b', 'say "hi"'],
    source,
    '2',
  ]);
  await expect(monitor.get('a')).rejects.toThrow('monitoring mode');
});

test('scripts are sent once, and again after the server has forgotten them', async () => {
  const lua = "return redis.call('INCRBY', KEYS[1], ARGV[1])";
  const redis = redisOf(single.url, {
    keyPrefix: 'app:',
    scripts: { add: { lua, numberOfKeys: 1 } },
  });
  const before = await callsOf('eval', [node]);
  expect(await Promise.all([redis.add('n', 1), redis.add('n', 2)])).toEqual([1, 3]);
  expect(await callsOf('eval', [node])).toBe(before + 1);
  await node.call('SCRIPT', 'FLUSH');
  expect(await Promise.all([redis.add('n', 1), redis.addBuffer('n', 2)])).toEqual([4, 6]);
  await node.call('SCRIPT', 'FLUSH');
  expect(await redis.multi().add('n', 1).add('n', 1).exec()).toEqual([
    [null, 7],
    [null, 8],
  ]);
  expect(await node.call('GET', 'app:n')).toBe('8');
});

test('transformers change the arguments and replies of calls, pipelines and transactions', async () => {
  const redis = redisOf(single.url);
  Command.setArgumentTransformer('getset', ([key, value]) => [key, JSON.stringify(value)]);
  Command.setReplyTransformer('getset', (reply) => JSON.parse(reply));
  expect(await redis.getset('a', { n: 1 })).toBe(null);
  expect(await redis.pipeline().getset('a', { n: 2 }).exec()).toEqual([[null, { n: 1 }]]);
  expect(await redis.multi().getset('a', { n: 3 }).exec()).toEqual([[null, { n: 2 }]]);
  await redis.set('a', '{');
  await expect(redis.getset('a', 1)).rejects.toThrow(SyntaxError);
});

test('scan streams give every name', async () => {
  const redis = redisOf(single.url);
  const names = range(500, (index) => `key:${index}`).sort();
  await Promise.all([redis.mset(names.flatMap((name) => [name, 1])), redis.sadd('set', names)]);
  for (const stream of [
    redis.scanStream({ match: 'key:*', count: 20 }),
    redis.sscanBufferStream('set'),
  ])
    expect([...new Set((await collect(stream)).flat().map(String))].sort()).toEqual(names);
});

test('a Connector opens the socket', async () => {
  class ByPath extends AbstractConnector {
    connect = async () => connect(path);
  }
  expect(await redisOf({ Connector: ByPath, port: 1 }).client('INFO')).toContain(`addr=${path}`);
});

test('showFriendlyErrorStack points at the call', async () => {
  const redis = redisOf(single.url, { showFriendlyErrorStack: true });
  const theCaller = () => redis.get('a', 'b');
  expect((await failureOf(theCaller())).stack).toContain('theCaller');
});

test('large values pass whole, in both directions', async () => {
  const redis = redisOf(single.url);
  const value = Buffer.alloc(40 * 2 ** 20, 'é\r\n');
  const [, back, length] = await Promise.all([
    redis.set('a', value),
    redis.getBuffer('a'),
    redis.strlen('a'),
  ]);
  expect([back.equals(value), length]).toEqual([true, value.length]);
});

test.each(['redis.disconnect()', 'process.exit()'])(
  'a call just before %s is sent, and the process ends',
  async (ending) => {
    await runProgram(`import Redis from 'slotwise/ioredis';
    const redis = new Redis('${single.url}', { commandTimeout: 600000 });
    await redis.ping();
    redis.set('last', 'call');
    ${ending};`);
    await until(async () => (await node.call('GET', 'last')) === 'call');
  },
);

test('quit() answers earlier calls, and connect() starts again after it', async () => {
  const redis = redisOf(single.url);
  const ended = next(redis, 'end');
  expect(await Promise.all([redis.incr('a'), redis.quit()])).toEqual([1, 'OK']);
  await ended;
  await expect(redis.get('a')).rejects.toThrow(/^Connection is closed\.$/);
  await redis.connect();
  expect(await redis.get('a')).toBe('1');
});
