// A server that is slow to answer keeps its sockets.
import { expect, test } from 'vitest';
import {
  blockedOn,
  clientOf,
  failureOf,
  ownCluster,
  range,
  SPIN,
  testFromRedis7,
  until,
  WITH_DEBUG,
} from '../../support/fixtures';
import { Relay } from '../../support/relay.mjs';

async function server(config) {
  const [node] = (await ownCluster({ standalone: true, config })).nodes;
  await node.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '+@all', '-@dangerous');
  const restricted = clientOf(node.address, {
    username: 'app',
    password: 'secret',
    timeout: 20_000,
  });
  return { node, restricted: await restricted.connect() };
}

testFromRedis7(
  'a long read-only script runs once, for a user who may not list clients',
  async () => {
    const { restricted } = await server({ 'busy-reply-threshold': 100 });
    expect(await restricted.call('EVAL_RO', SPIN, 0, 3000)).toBe('done');
    expect(restricted.stats().retried).toBe(0);
  },
);

test('a write sits out a long pause, for a user who may not list clients', async () => {
  const { node, restricted } = await server();
  await node.call('CLIENT', 'PAUSE', 8000, 'WRITE');
  expect(await restricted.incr('counter')).toBe(1);
});

test('a subscriber loses nothing when its server stalls for 3.5 s', async () => {
  const { node } = await server(WITH_DEBUG);
  const redis = clientOf(node.address, { timeout: 20_000 });
  const messages = [];
  await redis.subscribe('news', (message) => messages.push(message));
  await Promise.all([
    redis.call('DEBUG', 'SLEEP', 3.5),
    ...range(10, (n) => redis.publish('news', n)),
  ]);
  await until(() => messages.length === 10);
  expect(messages).toEqual(range(10, String));
});

test('a lane stays in use while its node takes no new connections', async ({ onTestFinished }) => {
  const { node } = await server();
  const relay = await Relay.to(node);
  onTestFinished(() => relay.close());
  const redis = await clientOf(relay.address).connect();
  // The lease's reply is lost, and every probe is refused.
  const pop = failureOf(redis.with({ timeout: 4000 }).blpop('list', 0.2));
  relay.onReply = (chunk) => (chunk.toString() === '*-1\r\n' ? undefined : chunk);
  await until(async () => (await blockedOn([node])) === 1);
  relay.refuse();
  const states = new Set();
  let settled = false;
  void pop.then(() => (settled = true));
  await until(() => states.add(redis.node(relay.address).state) && settled);
  expect(states).toEqual(new Set(['up']));
});
