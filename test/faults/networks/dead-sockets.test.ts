// Sockets that the network has forgotten, while their node is well.
import { beforeEach, expect, test } from 'vitest';
import {
  blockedOn,
  callsOf,
  failureOf,
  ON_FIRST,
  ownCluster,
  range,
  relayedClient,
  sharedCluster,
  testFromRedis7,
  until,
} from '../../support/fixtures';

const cluster = await sharedCluster({ config: { 'lua-time-limit': 50 } });
const [first] = cluster.nodes;
beforeEach(async () => {
  await first.call('FLUSHALL');
  await first.call('CONFIG', 'RESETSTAT');
});

async function connected(options) {
  const { redis, network } = await relayedClient(cluster, options);
  await redis.connect();
  return { redis, relay: network.of(first) };
}

/** Keeps the node busy until the returned function is called. */
async function makeBusy(redis) {
  const script = failureOf(redis.with({ timeout: 30_000 }).eval('while true do end', 1, ON_FIRST));
  await until(() => first.call('PING').then(() => false, Boolean));
  return () => Promise.all([first.call('SCRIPT', 'KILL'), script]);
}

test('calls get past a black-holed write that has no timeout, within 3 s', async () => {
  const { redis, relay } = await connected({ timeout: 3000 });
  relay.blackHole();
  const write = failureOf(redis.with({ timeout: Infinity }).incr(ON_FIRST));
  await until(() => redis.node(first.address).state === 'silent');
  expect(await Promise.all([redis.incr(ON_FIRST), redis.get(ON_FIRST)])).toEqual([1, '1']);
  expect(await write).toMatchObject({ code: 'CONNECTION_LOST', outcome: 'unknown' });
});

test('a black-holed BLPOP with no time limit is noticed, and takes no later element', async () => {
  const { redis, relay } = await connected();
  const pop = failureOf(redis.with({ signal: AbortSignal.timeout(15_000) }).blpop(ON_FIRST, 0));
  await until(async () => (await blockedOn([first])) === 1);
  relay.blackHole();
  expect(await pop).toMatchObject({ code: 'CONNECTION_LOST', outcome: 'unknown' });
  await redis.rpush(ON_FIRST, 'job');
  expect(await redis.llen(ON_FIRST)).toBe(1);
});

test('at most one call pays for four idle pooled sockets that a NAT has forgotten', async () => {
  const { redis, relay } = await connected();
  await Promise.all(range(4, () => redis.blpop(ON_FIRST, 0.2)));
  expect(await first.call('CLIENT', 'LIST')).toMatch(/(cmd=blpop[^]*){4}/);
  await first.call('RPUSH', ON_FIRST, 1, 2, 3, 4);
  relay.blackHole();
  const popped = [];
  for (let count = 0; count < 4; count++)
    popped.push(await redis.blpop(ON_FIRST, 0.2).catch((error) => error.outcome));
  expect(popped).toEqual(['unknown', ...range(3, (index) => [ON_FIRST, String(index + 1)])]);
});

test('a write that is lost while its node is busy cannot land after later ones', async () => {
  const { redis, relay } = await connected({ timeout: 15_000 });
  const endScript = await makeBusy((await connected()).redis);
  let deliverLate;
  relay.onRequest = (chunk, server) => {
    if (!chunk.includes('\r\nold\r\n')) return chunk;
    deliverLate = () =>
      new Promise((resolve) =>
        server.closed ? resolve() : server.on('close', resolve).end(chunk),
      );
    relay.blackHole();
    relay.cutClients();
  };
  expect((await failureOf(redis.set(ON_FIRST, 'old'))).outcome).toBe('unknown');
  let kills = 0;
  relay.onRequest = (chunk) => ((kills += chunk.includes('KILL')), chunk);
  const later = redis.set(ON_FIRST, 'new');
  await until(() => kills >= 2);
  await endScript();
  await later;
  await deliverLate();
  expect(await redis.get(ON_FIRST)).toBe('new');
});

test('no write goes on a connection that a busy node has not yet named', async () => {
  const { redis, relay } = await connected({ timeout: 15_000 });
  const endScript = await makeBusy((await connected()).redis);
  const accepted = relay.accepted;
  let sent = '';
  relay.onRequest = (chunk) => ((sent += chunk), chunk);
  relay.cut();
  await until(() => relay.accepted > accepted);
  const write = redis.incr(ON_FIRST);
  await until(() => redis.stats().retried >= 3);
  expect(sent).not.toContain('INCR');
  await endScript();
  expect(await write).toBe(1);
});

testFromRedis7('once one of many subscriber sockets is found dead, all are', async () => {
  const wide = await ownCluster({ shards: 12 });
  const { redis, network } = await relayedClient(wide);
  const subscription = await redis.ssubscribe(range(200, String), () => {});
  const before = network.relays.map((relay) => relay.accepted);
  const subscribes = await callsOf('ssubscribe', wide.nodes);
  for (const relay of network.relays) relay.blackHole();
  await until(async () => (await callsOf('ssubscribe', wide.nodes)) >= 2 * subscribes, 12_000);
  expect(network.relays.every((relay, at) => relay.accepted > before[at])).toBe(true);
  await subscription.unsubscribe();
});
