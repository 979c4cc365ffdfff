// The nodes lose each other, or the client loses one of them.
import { keySlot } from 'slotwise';
import { expect, test } from 'vitest';
import {
  callsOf,
  clientOf,
  failureOf,
  ON_FIRST,
  ownCluster,
  PARTIAL_COVERAGE,
  PATIENT,
  range,
  relayedClient,
  splittableBus,
  testFromRedis7,
  until,
  without,
} from '../../support/fixtures';

const RIGHTS = [
  ['with epochs', '+@all'],
  ['without the right to read epochs', without('cluster|nodes')],
];

async function userWith(cluster, right) {
  for (const node of cluster.nodes)
    await node.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~*', '+@all', right);
  return { username: 'app', password: 'secret' };
}

function ownerIn(redis, key) {
  const holds = ([first, last]) => first <= keySlot(key) && keySlot(key) <= last;
  return redis.nodes('primary').find(({ slots }) => slots.some(holds))?.address;
}

const isPrimary = async (node) => (await node.call('ROLE'))[0] === 'master';

test.each(RIGHTS)('a client never goes back to a deposed primary, %s', async (_, right) => {
  const cluster = await ownCluster({ replicas: 1, config: PARTIAL_COVERAGE });
  const bus = await splittableBus(cluster);
  const [deposed, partner] = cluster.nodes;
  const [successor] = await cluster.replicasOf(deposed);
  const redis = clientOf(cluster, { ...(await userWith(cluster, right)), refreshInterval: 250 });
  await redis.connect();
  // The partner must stay in the map, so that the client goes on asking it.
  for (const node of cluster.nodes)
    await node.call('CONFIG', 'SET', 'cluster-node-timeout', 60_000);
  bus.cutOff(deposed, partner);
  await successor.call('CLUSTER', 'FAILOVER', 'TAKEOVER');
  await until(() => ownerIn(redis, ON_FIRST) === successor.address);

  // Both cut-off nodes go on telling the old story, and the client goes on asking them.
  const asked = () => callsOf('cluster|slots', [deposed, partner]);
  const enough = (await asked()) + 6;
  const written = [];
  await until(async () => {
    await redis.rpush(ON_FIRST, written.push(String(written.length)) - 1);
    return written.length >= 400 && (await asked()) >= enough;
  });
  expect(await isPrimary(deposed)).toBe(true);
  expect(await successor.call('LRANGE', ON_FIRST, 0, -1)).toEqual(written);
});

test.each(RIGHTS)('a client of one shard leaves its cut-off primary, %s', async (_, right) => {
  const cluster = await ownCluster({ replicas: 1, config: PARTIAL_COVERAGE });
  const bus = await splittableBus(cluster);
  const [primary] = cluster.nodes;
  const [successor] = await cluster.replicasOf(primary);
  const user = await userWith(cluster, right);
  const redis = clientOf(primary.address, { ...user, refreshInterval: Infinity });
  await redis.set(ON_FIRST, 'before');
  bus.cutOff(primary);
  await until(() => isPrimary(successor));
  await until(async () => (await primary.call('CLUSTER', 'INFO')).includes('cluster_state:fail'));
  await redis.set(ON_FIRST, 'after');
  expect(await successor.call('GET', ON_FIRST)).toBe('after');
});

testFromRedis7(
  'a message that the servers pass on late is heard again, though it was published once',
  async () => {
    const cluster = await ownCluster({ replicas: 1, config: PATIENT });
    const bus = await splittableBus(cluster);
    const [primary] = cluster.nodes;
    const [successor] = await cluster.replicasOf(primary);
    const redis = clientOf(cluster, { refreshInterval: 250 });
    const events = [];
    await redis.ssubscribe(ON_FIRST, (message) => events.push(message));
    const letThrough = bus.delayTo(successor);
    await redis.spublish(ON_FIRST, 'news');
    await until(() => events.length === 1);
    await successor.call('CLUSTER', 'FAILOVER', 'TAKEOVER');
    await until(async () => (await successor.call('PUBSUB', 'SHARDNUMSUB', ON_FIRST))[1] === 1);
    letThrough();
    await until(() => events.length === 2);
    expect(events).toEqual(['news', 'news']);
    expect(await callsOf('spublish', cluster.nodes)).toBe(1);
  },
);

test('a planned failover to a lagging replica fails no write, at a 200 ms round trip', async () => {
  const cluster = await ownCluster({ replicas: 1, config: PATIENT });
  const [replica] = await cluster.replicasOf(cluster.nodes[0]);
  const { redis, network } = await relayedClient(cluster, { timeout: 15_000 }, { roundTrip: 200 });
  // News of the promotion then comes well before the old primary's answers.
  network.of(replica).roundTrip = 0;
  await redis.rpush(ON_FIRST, 'first');
  await replica.call('CLIENT', 'PAUSE', 1500, 'WRITE');
  const pushes = [];
  const push = () => pushes.push(redis.rpush(ON_FIRST, pushes.length).catch((error) => error));
  await until(async () => push() > 1 && (await cluster.nodes[0].call('LLEN', ON_FIRST)) > 1);
  await replica.call('CLUSTER', 'FAILOVER');
  await until(() => push() >= 600 && ownerIn(redis, ON_FIRST) === replica.address);
  expect(await Promise.all(pushes)).toEqual(range(pushes.length, (index) => index + 2));
  expect(await replica.call('LRANGE', ON_FIRST, 1, -1)).toEqual(range(pushes.length, String));
});

test('a lost socket is killed on a deposed primary, which could get its slots back', async () => {
  const cluster = await ownCluster({ replicas: 1, config: PATIENT });
  const [primary] = cluster.nodes;
  const { redis, network } = await relayedClient(cluster, { timeout: 30_000 });
  await redis.set(ON_FIRST, 'first');
  const lane = await redis.node(primary.address).call('CLIENT', 'ID');
  const relay = network.of(primary);
  relay.blackHole();
  relay.hold();
  const write = failureOf(redis.set(ON_FIRST, 'stuck'));
  await cluster.failover(primary);
  expect((await write).outcome).toBe('unknown');
  const isOpen = async () => (await primary.call('CLIENT', 'LIST', 'ID', lane)) !== '';
  expect(await isOpen()).toBe(true);
  relay.release();
  await until(async () => !(await isOpen()));
});

test('polls of a replica back off while only this client cannot reach its primary', async () => {
  const cluster = await ownCluster({ replicas: 1, config: PATIENT });
  const [primary] = cluster.nodes;
  const [replica] = await cluster.replicasOf(primary);
  const { redis, network } = await relayedClient(cluster, { timeout: 500 });
  await redis.get(ON_FIRST);
  const polls = [];
  network.of(replica).onRequest = (chunk) => (polls.push(performance.now()), chunk);
  network.of(primary).hold();
  expect((await failureOf(redis.get(ON_FIRST))).code).toBe('TIMEOUT');
  // Timers are never early, so a loaded machine cannot fail this. Eager polls never pass it.
  await until(() => polls.length > 20 && polls.at(-1) - polls.at(-6) > 2000);
  network.of(primary).release();
  expect(await redis.with({ timeout: 10_000 }).get(ON_FIRST)).toBeNull();
});
