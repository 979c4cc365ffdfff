import { Cluster } from 'slotwise/ioredis';
import { beforeEach, expect, test } from 'vitest';
import { timeoutOf } from '../../../dist/integrations/ioredis/cluster/options.js';
import { toSeeds } from '../../../dist/integrations/ioredis/cluster/startup-nodes.js';
import {
  callsOf,
  errorsOf,
  failureOf,
  ownCluster,
  replicated,
  sharedCluster,
  until,
} from '../../support/fixtures';
import { facadeOf, forbidIoredis, next, readyFacadeOf, startupNodesOf } from './support';

const cluster = await sharedCluster({ replicas: 1 });
const primaries = await cluster.primaries();
forbidIoredis();
beforeEach(() => Promise.all(primaries.map((node) => node.call('FLUSHALL'))));

test('startup nodes get the defaults of ioredis', () => {
  expect(toSeeds([{}, { port: 7000 }, { host: 'a' }, 7001, '7002', 'b', 'c:7003'])).toEqual([
    { host: '127.0.0.1', port: 6379 },
    { host: '127.0.0.1', port: 7000 },
    { host: 'a', port: 6379 },
    { host: '127.0.0.1', port: 7001 },
    { host: '127.0.0.1', port: '7002' },
    { host: 'b', port: 6379 },
    { host: 'c', port: '7003' },
  ]);
});

test.each([
  [{ redisOptions: { monitor: true } }, /redisOptions.monitor/],
  [{ redisOptions: { sentinels: [] } }, /redisOptions.sentinels/],
  [{ redisOptions: { replyMapping: 'resp3', protocol: 2 } }, /redisOptions.replyMapping/],
  [{ redisOptions: { commandTimeout: -1 } }, /redisOptions.commandTimeout/],
  [{ scaleReads: 'replica' }, /scaleReads .* master, slave, all/],
  [{ scripts: { empty: {} } }, /needs the option lua/],
])('%j is refused by name', (options, message) => {
  const make = () => new Cluster(startupNodesOf(cluster), { lazyConnect: true, ...options });
  expect(make).toThrow(message);
});

test('bad startup nodes are refused at once', () => {
  for (const nodes of [undefined, [], [null], [{ host: '127.0.0.1', port: 0 }]])
    expect(() => new Cluster(nodes, { lazyConnect: true })).toThrow(/startup nodes|seeds/);
});

test('options that are not needed, and those of libraries, are accepted', async () => {
  const redis = facadeOf(cluster, {
    enableAutoPipelining: true,
    ofSomeLibrary: true,
    slotsRefreshInterval: 1,
    redisOptions: { maxRetriesPerRequest: null, password: null, reconnectOnError: () => 2 },
  });
  expect(await redis.ping()).toBe('PONG');
});

test('a password is used, and a wrong one ends the client if the strategy says so', async () => {
  const locked = await ownCluster({ shards: 1, password: 'secret' });
  const redis = facadeOf(locked, { redisOptions: { password: 'secret' } });
  expect(await redis.set('a', 1)).toBe('OK');
  const wrong = redis.duplicate([], {
    clusterRetryStrategy: null,
    redisOptions: { password: 'wrong' },
  });
  const [error] = await Promise.all([next(wrong, 'error'), next(wrong, 'end')]);
  expect(error.code).toBe('AUTH_FAILED');
});

test('scaleReads sends reads to replicas, or where its function says', async () => {
  const primary = await cluster.ownerOf('a');
  const replicas = await cluster.replicasOf(primary);
  await primary.call('SET', 'a', 'x');
  await replicated(cluster, primary);
  const choose = (nodes, { name }) => name === 'get' && nodes.filter((n) => n.options.readOnly);
  for (const [scaleReads, reads] of [
    ['master', 0],
    ['slave', 1],
    [choose, 1],
  ]) {
    const before = await callsOf('get', replicas);
    expect(await (await readyFacadeOf(cluster, { scaleReads })).get('a')).toBe('x');
    expect((await callsOf('get', replicas)) - before).toBe(reads);
  }
});

test('dnsLookup resolves the startup nodes, and calls wait for it in order', async () => {
  const { host, port } = cluster.nodes[0];
  const asked = [];
  const dnsLookup = (name, done) => {
    asked.push(name);
    setImmediate(done, name === 'gone.invalid' ? new Error('not found') : null, host);
  };
  const nodes = ['gone.invalid:1', { host: 'a.invalid', port }, `redis://b.invalid:${port}`];
  const redis = facadeOf(nodes, { dnsLookup });
  const replies = Promise.all([redis.incr('a'), redis.incr('a'), redis.quit()]);
  expect(await replies).toEqual([1, 2, 'OK']);
  expect(asked).toEqual(['gone.invalid', 'a.invalid', 'b.invalid']);

  const lost = facadeOf([nodes[0]], { dnsLookup }).on('error', () => {});
  await expect(lost.get('a')).rejects.toThrow('dnsLookup failed for "gone.invalid": not found');
});

test('the name is on every primary, and SETNAME changes it and keeps subscriptions', async () => {
  const named = (name) =>
    until(async () => {
      const lists = await Promise.all(primaries.map((node) => node.call('CLIENT', 'LIST')));
      return lists.every((list) => list.includes(` name=${name} `));
    });
  const redis = await readyFacadeOf(cluster, { redisOptions: { connectionName: 'web 1' } });
  await named('web_1');
  await redis.subscribe('renamed');
  const calls = [redis.incr('a'), redis.client('SETNAME', 'web2'), redis.incr('a')];
  expect(await Promise.all(calls)).toEqual([1, 'OK', 2]);
  await named('web2');
  await redis.subscribe('renamed');
  const [channel] = await Promise.all([next(redis, 'message'), redis.publish('renamed', 'x')]);
  expect(channel).toBe('renamed');
  await redis.watch('a');
  await expect(redis.client('SETNAME', 'web3')).rejects.toThrow('beside a blocked command');
});

test('SRV records give the startup nodes', async () => {
  const { host, port } = cluster.nodes[0];
  const redis = facadeOf([{ host: '_redis.invalid' }], {
    useSRVRecords: true,
    resolveSrv: (_, done) => done(null, [{ name: 'a.invalid', port, priority: 1, weight: 1 }]),
    dnsLookup: (name, done) => done(name === 'a.invalid' ? null : new Error('not found'), host),
  });
  expect(await redis.incr('a')).toBe(1);
});

test('maxRedirections limits the redirects that a call follows', async () => {
  const own = await ownCluster({ shards: 2 });
  const [none, one] = await Promise.all(
    [0, 1].map((maxRedirections) => readyFacadeOf(own, { maxRedirections })),
  );
  await own.halfMoveSlot('a');
  expect((await failureOf(none.get('a'))).message).toMatch(/^Too many Cluster redirections.* ASK /);
  expect(await one.get('a')).toBe(null);
});

test.each([
  [{}, 5000],
  [{ maxRedirections: 100, retryDelayOnClusterDown: 1000 }, 100_000],
  [{ redisOptions: { maxRetriesPerRequest: null } }, Infinity],
  [{ redisOptions: { maxRetriesPerRequest: null, commandTimeout: 7 } }, 7],
])('with %j a call has %d ms', (options, wanted) => {
  expect(timeoutOf(options)).toBe(wanted);
});

test('reconnectOnError can have a refused command sent again', async () => {
  const owner = await cluster.ownerOf('a');
  await owner.call('SET', 'a', 'text');
  const before = await errorsOf('WRONGTYPE', [owner]);
  const reconnectOnError = ({ message }) => (message.startsWith('WRONGTYPE') ? 2 : false);
  const redis = facadeOf(cluster, { redisOptions: { reconnectOnError } });
  await expect(redis.incr('a')).rejects.toThrow('not an integer');
  const pushed = redis.lpush('a', 'x');
  await until(async () => (await errorsOf('WRONGTYPE', [owner])) >= before + 2);
  await owner.call('DEL', 'a');
  expect(await pushed).toBe(1);
});

test('blockingTimeout ends a command that blocks without a limit', async () => {
  const redis = facadeOf(cluster, { redisOptions: { blockingTimeout: 50 } });
  expect(await redis.blpop('none', 0)).toBe(null);
});
