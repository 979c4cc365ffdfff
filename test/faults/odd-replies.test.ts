import { expect, test } from 'vitest';
import { clientOf, failureOf, range, until } from '../support/fixtures';
import { Raw, scriptedServer } from '../support/scripted-server';

test('two nodes that redirect to each other end in a clear error, without a busy loop', async () => {
  const first = await scriptedServer(() => new Error(`MOVED 3300 ${second.address}`));
  const second = await scriptedServer(() => new Error(`MOVED 3300 ${first.address}`));
  const error = await failureOf(clientOf(first.address, { timeout: 30_000 }).incr('b'));
  expect(error).toMatchObject({ code: 'TOO_MANY_REDIRECTS', outcome: 'not-run' });
  expect(first.received.length + second.received.length).toBeLessThan(40);
});

test.each([
  'MOVED 16384 127.0.0.1:1',
  'MOVED -1 127.0.0.1:1',
  'ASK x 127.0.0.1:1',
  'MOVED 3300 127.0.0.1:99999',
  'MOVED',
])('%s goes to the caller as it is', async (message) => {
  const server = await scriptedServer(() => new Error(message));
  expect((await failureOf(clientOf(server.address).get('b'))).message).toBe(message);
  expect(server.received).toHaveLength(1);
});

test.each([
  'LOADING Redis is loading the dataset in memory',
  'CLUSTERDOWN The cluster is down',
  "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.",
  'TRYAGAIN Multiple keys request during rehashing of slot',
  "READONLY You can't write against a read only replica.",
])('a run of "%s" is retried, in order', async (message) => {
  let refusals = 8;
  let counter = 0;
  const server = await scriptedServer(() => (refusals-- > 0 ? new Error(message) : ++counter));
  const redis = clientOf(server.address);
  expect(await Promise.all(range(5, () => redis.incr('b')))).toEqual([1, 2, 3, 4, 5]);
});

test('a malformed frame ends that connection with PROTOCOL, and the client carries on', async () => {
  const server = await scriptedServer(([, key]) => (key === 'bad' ? new Raw('?what\r\n') : key));
  const redis = clientOf(server.address);
  expect(await failureOf(redis.incr('bad'))).toMatchObject({
    code: 'PROTOCOL',
    outcome: 'unknown',
  });
  expect((await failureOf(redis.get('bad'))).code).toBe('PROTOCOL');
  expect(await redis.get('good')).toBe('good');
});

test.each([
  ['empty', () => []],
  [
    'overlapping',
    (node) => [
      [0, 16383, node],
      [5, 6, node],
    ],
  ],
  ['out of range', (node) => [[0, 16384, node]]],
  ['not a list', () => 'nonsense'],
])('a slot map that is %s does not replace a good one', async (_, spoilt) => {
  const server = await scriptedServer(([, key]) => key);
  const redis = await clientOf(server.address, { refreshInterval: 250 }).connect();
  server.slots = () => spoilt(['127.0.0.1', server.port]);
  await until(() => redis.stats().refreshes > 2);
  expect(redis.nodes().map((node) => node.slots)).toEqual([[[0, 16383]]]);
  expect(await redis.get('b')).toBe('b');
});

test("a module's command is looked up once, and routed by its keys", async () => {
  const info = ['mod.get', 3, ['readonly'], 2, 2, 1];
  const owner = await scriptedServer(([name]) => (name === 'COMMAND' ? [info] : 'owner'));
  const other = await scriptedServer(([name]) => (name === 'COMMAND' ? [info] : 'other'));
  owner.slots = other.slots = () => [
    [0, 3299, ['127.0.0.1', other.port]],
    [3300, 3300, ['127.0.0.1', owner.port]],
    [3301, 16383, ['127.0.0.1', other.port]],
  ];
  const redis = clientOf(other.address);
  expect(
    await Promise.all([redis.call('MOD.GET', 'f', 'b'), redis.call('mod.get', 'b', 'f')]),
  ).toEqual(['owner', 'other']);
  expect(await redis.call('MOD.GET', 'f', 'b')).toBe('owner');
  expect(owner.received.filter(([name]) => name === 'COMMAND')).toHaveLength(1);
});

test("an ASK from one migration does not send its call to the next one's target", async () => {
  const askFor = (server) => new Error(`ASK 3300 ${server.address}`);
  // The slot has reached `second` and is leaving again, and only its first key has gone on.
  const third = await scriptedServer(([, key]) => (key === '{b}gone' ? 'third' : null));
  const second = await scriptedServer(([, key]) => (key === '{b}gone' ? askFor(third) : 'second'));
  const first = await scriptedServer(() => askFor(second));
  const redis = clientOf(first.address);
  expect(await Promise.all([redis.get('{b}gone'), redis.get('{b}here')])).toEqual([
    'third',
    'second',
  ]);
});
