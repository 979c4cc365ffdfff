// Servers that lack commands, or answer them in their own way. Each quirk is from the vendor's docs or source.
import { describe, expect, test } from 'vitest';
import {
  expectDataCommands,
  expectMessages,
  expectQueryCache,
  expectStreams,
} from '../support/everyday';
import {
  clientOf,
  failureOf,
  ownCluster,
  relayedClient,
  sharedCluster,
  until,
} from '../support/fixtures';
import {
  changeCommands,
  changeReplies,
  isAny,
  lacking,
  refusal,
  standIn,
} from '../support/stand-in';

const [node] = (await sharedCluster({ standalone: true })).nodes;
const INTROSPECTION = ['HELLO', 'CLIENT', 'COMMAND', 'INFO', 'CLUSTER', 'ROLE'];

describe.each([
  ['Envoy', lacking(INTROSPECTION)],
  ['an older Envoy', lacking(INTROSPECTION, (name) => `unsupported command '${name}'`)],
  ['Redis Enterprise in RESP2 mode', lacking(['HELLO', 'CLUSTER'])],
])('like %s', (_, quirk) => {
  test('a server without HELLO gets every data command', async () => {
    const redis = await clientOf((await standIn(node, quirk)).address).connect();
    await expectDataCommands(redis);
    await expectStreams(redis);
    await expectQueryCache(redis);
    await expectMessages(redis);
    expect(await redis.multi().set('a', 1).incr('a').exec()).toEqual(['OK', 2]);
    expect(await redis.blpop('none', 0.01)).toBe(null);
    expect((await failureOf(redis.call('NO.SUCH', 'a'))).message).toMatch(/unknown command/);
    for await (const key of redis.scanKeys({ match: 'hash' })) expect(key).toBe('hash');
  });

  test.each([{ protocol: 3 }, { clientCache: true }])(
    '%j names the missing command',
    async (options) => {
      const redis = clientOf((await standIn(node, quirk)).address, {
        ...options,
        timeout: Infinity,
      });
      expect(await failureOf(redis.get('a'))).toMatchObject({
        code: 'UNSUPPORTED',
        message: expect.stringMatching(/HELLO|CLIENT TRACKING/),
      });
    },
  );
});

test('a cluster without HELLO, CLIENT, COMMAND and INFO is routed, and fails over', async () => {
  const cluster = await ownCluster({ replicas: 1 });
  const { redis, network } = await relayedClient(cluster, { timeout: 30_000 });
  for (const relay of network.relays)
    changeCommands(relay, lacking(['HELLO', 'CLIENT', 'COMMAND', 'INFO']));
  await expectDataCommands(redis);
  expect(redis.nodes()).toHaveLength(6);
  await (await cluster.ownerOf('a')).kill();
  await redis.get('a');
  await expectDataCommands(redis);
});

test('without CLIENT, PING alone finds a socket that has gone dead', async () => {
  const relay = await standIn(node, lacking(INTROSPECTION));
  const redis = clientOf(relay.address, { timeout: 30_000 });
  await redis.set('a', 1);
  relay.blackHole();
  expect(await redis.get('a')).toBe('1');
  expect(relay.received.filter((words) => isAny(words, ['CLIENT LIST']))).toEqual([]);
});

test('without HELLO and CLIENT, a missing password is still named', async () => {
  const [locked] = (await ownCluster({ standalone: true, password: 'secret' })).nodes;
  const relay = await standIn(locked, (words) =>
    isAny(words, INTROSPECTION) ? ['NOSUCH'] : undefined,
  );
  expect(await failureOf(clientOf(relay.address).get('a'))).toMatchObject({ code: 'AUTH_FAILED' });
  expect(await clientOf(relay.address, { password: 'secret' }).get('a')).toBe(null);
});

test.each([
  ['Redis 6.0', refusal("ERR wrong number of arguments for 'hello' command")],
  ['Dragonfly', ['HELLO', '2']],
])('HELLO never goes without a version, which would harm %s', async (_, instead) => {
  const isBare = (words) => words.join().toUpperCase() === 'HELLO';
  const relay = await standIn(node, (words) => (isBare(words) ? instead : undefined));
  const [redis, writer] = [clientOf(relay.address, { clientCache: true }), clientOf(node.address)];
  await writer.set('cached', 'old');
  await expectMessages(redis);
  const blocked = redis.blpop('none', 1.2);
  const greetings = () => relay.received.filter((words) => isAny(words, ['HELLO'])).length;
  const before = greetings();
  await until(async () => (await redis.get('cached'), greetings() > before + 2));
  await Promise.all([blocked, writer.set('cached', 'new')]);
  await until(async () => (await redis.get('cached')) === 'new');
  await expectStreams(redis);
  expect(redis.stats().clientCache.hits).toBeGreaterThan(0);
  expect(relay.received.filter(isBare)).toEqual([]);
});

test('pushes may come as arrays, and XREAD as pairs, as from Garnet', async () => {
  const relay = await standIn(node);
  changeReplies(relay, (text) =>
    text.replace(/(^|\n)>/g, '$1*').replace(/^%1\r\n(?=\$6\r\nstream)/, '*1\r\n*2\r\n'),
  );
  const redis = clientOf(relay.address, { protocol: 3 });
  await expectMessages(redis);
  await expectStreams(redis);
});

test('a reply of an unknown shape is an error, and later calls go on', async () => {
  const relay = await standIn(node, (words) =>
    isAny(words, ['XREAD', 'HGETALL']) ? ['ECHO', 'x'] : undefined,
  );
  const redis = clientOf(relay.address);
  const unreadable = { code: 'PROTOCOL', outcome: 'ran' };
  expect(await failureOf(redis.xread('STREAMS', 'stream', 0))).toMatchObject(unreadable);
  expect(await failureOf(redis.hgetall('hash'))).toMatchObject(unreadable);
  expect(await failureOf(redis.multi().hgetall('hash').exec())).toMatchObject(unreadable);
  expect(await redis.echo('well')).toBe('well');
});

test('a message of an unknown shape shows as a gap', async () => {
  const relay = await standIn(node);
  const subscription = await clientOf(relay.address).subscribe('odd', () => {});
  const gaps = [];
  subscription.on('gap', (gap) => gaps.push(gap));
  changeReplies(relay, (text) => text.replace('$4\r\nbody', '*1\r\n$4\r\nbody'));
  await node.call('PUBLISH', 'odd', 'body');
  await until(() => gaps.length > 0);
  expect(gaps).toEqual([{ reason: 'resubscribed' }]);
});
