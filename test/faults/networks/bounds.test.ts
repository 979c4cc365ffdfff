// What piles up while the network holds calls back, or hands over a great deal at once.
import { expect, test } from 'vitest';
import {
  clientOf,
  ON_FIRST,
  range,
  relayedClient,
  runProgram,
  sharedCluster,
  testFromRedis7,
} from '../../support/fixtures';

const cluster = await sharedCluster();
const [first] = cluster.nodes;

test.each([
  ['transactions', (redis) => redis.multi().incr(ON_FIRST).exec()],
  ['commands that the client does not know', (redis) => redis.call('JSON.GET', ON_FIRST)],
  ['scripts', (redis) => redis.lua('return 1')([ON_FIRST])],
  ['blocking calls', (redis) => redis.blpop('{b}empty', 0.001)],
  ['transactions with WATCH', (redis) => redis.watch(ON_FIRST, () => 1)],
  ['keyless calls', (redis) => redis.node(first.address).call('TIME')],
])('queueLimit covers 2,000 %s in one turn', async (_, call) => {
  const redis = await clientOf(cluster, { queueLimit: { calls: 100 } }).connect();
  await Promise.allSettled([call(redis)]);
  const calls = Promise.allSettled(range(2000, () => call(redis)));
  expect(redis.stats().pending).toBeLessThanOrEqual(100);
  const results = await calls;
  const refused = results.filter(({ reason }) => reason?.code === 'OVERLOADED');
  expect(refused).toHaveLength(1900);
  expect(refused[0].reason.outcome).toBe('not-run');
});

test('calls that time out while there is no map are freed', async () => {
  const { network } = await relayedClient(cluster);
  for (const relay of network.relays) relay.hold();
  const { stdout } = await runProgram(
    `import { createClient } from 'slotwise';
    const redis = createClient(process.env.SEED, { timeout: 20 });
    const patient = redis.with({ timeout: Infinity }).get('key').catch(() => {});
    const made = [];
    const watched = (call) => (made.push(new WeakRef(call)), call.catch(({ code }) => code));
    const calls = Array.from({ length: 1000 }, () => watched(redis.set('key', 'value')));
    console.log([...new Set(await Promise.all(calls))].join());
    await new Promise(setImmediate);
    gc();
    console.log(made.filter((call) => call.deref()).length, redis.stats().pending);
    redis.destroy();`,
    { SEED: network.seeds[0] },
    ['--expose-gc'],
  );
  expect(stdout).toBe('TIMEOUT\n0 1\n');
});

testFromRedis7(
  'a loop that keeps up loses none of 20,000 messages that arrive in one piece',
  async () => {
    const { redis, network } = await relayedClient(cluster);
    const subscription = await redis.ssubscribe(ON_FIRST);
    const gaps = [];
    subscription.on('gap', (gap) => gaps.push(gap));
    const relay = network.of(first);
    const pieces = [];
    relay.onReply = (chunk) => {
      if (pieces.length === 0 && !chunk.includes('smessage')) return chunk;
      pieces.push(chunk);
      if (!Buffer.concat(pieces.slice(-2)).includes('last')) return;
      relay.onReply = (next) => next;
      return Buffer.concat(pieces);
    };
    const messages = [...range(19_999, String), 'last'];
    const script = `for _, message in ipairs(ARGV) do redis.call('SPUBLISH', KEYS[1], message) end`;
    await clientOf(cluster).eval(script, 1, ON_FIRST, messages);
    const received = [];
    for await (const { message } of subscription)
      if (received.push(message) && message === 'last') break;
    expect(received).toEqual(messages);
    expect(gaps).toEqual([]);
  },
);
