import { expect, onTestFinished, test } from 'vitest';
import {
  clientOf,
  failureOf,
  ownCluster,
  PARTIAL_COVERAGE,
  PATIENT,
  range,
  testFromRedis7,
  until,
} from '../support/fixtures';
import { Relay } from '../support/relay.mjs';
import { heldPort } from '../support/scripted-server';

async function relayTo(node) {
  const relay = await Relay.to(node);
  onTestFinished(() => relay.close());
  return relay;
}

const setEverywhere = (cluster, ...args) =>
  Promise.all(cluster.nodes.map((node) => node.call('CONFIG', 'SET', ...args)));

test('when every node is replaced, the seed leads to the new ones', async () => {
  const [old, replacement] = await Promise.all([ownCluster(), ownCluster()]);
  const seed = await relayTo(old.nodes[0]);
  const redis = clientOf([`127.0.0.1:${await heldPort()}`, seed.address]);
  await redis.mset({ a: 1, b: 1, c: 1 });
  seed.target = replacement.nodes[1];
  await old.stop();
  expect(await redis.mget('a', 'b', 'c')).toEqual([null, null, null]);
  expect(
    redis
      .nodes()
      .map((node) => node.address)
      .sort(),
  ).toEqual(replacement.nodes.map((node) => node.address).sort());
});

testFromRedis7(
  'MOVED to the address that it came from redials once for all waiting calls',
  async () => {
    const cluster = await ownCluster({ shards: 1, replicas: 1, config: PATIENT });
    const [primary, replica] = cluster.nodes;
    const name = await relayTo(primary);
    await setEverywhere(cluster, 'cluster-announce-port', name.port);
    await until(
      async () => (await replica.call('CLUSTER', 'NODES')).split(`:${name.port}@`).length === 3,
    );
    // The name still leads to the server that is no longer the primary.
    name.target = replica;
    const redis = clientOf(name.address);
    await redis.connect();
    name.target = primary;
    const dials = name.accepted;
    expect(await Promise.all(range(50, () => redis.incr('n')))).toEqual(
      range(50, (index) => index + 1),
    );
    expect(name.accepted).toBe(dials + 1);
  },
);

test('a slot that nobody serves fails alone, by name, and one empty node cannot spoil the map', async () => {
  const cluster = await ownCluster({ config: { ...PARTIAL_COVERAGE, ...PATIENT } });
  const redis = await clientOf(cluster, { refreshInterval: 250 }).connect();
  for (const node of cluster.nodes) await node.call('CLUSTER', 'DELSLOTS', 3300);
  await until(() => redis.nodes().some((node) => node.slots.length === 2));
  expect(await failureOf(redis.with({ timeout: 200 }).get('b'))).toMatchObject({
    code: 'TIMEOUT',
    outcome: 'not-run',
    message: expect.stringContaining('slot 3300'),
  });
  expect(await redis.get('f')).toBeNull();

  const [, , third] = cluster.nodes;
  const sizes = [];
  redis.on('topology', (nodes) => sizes.push(nodes.length));
  await third.call('CLUSTER', 'RESET', 'HARD');
  const newcomer = clientOf([third.address, cluster.nodes[0].address]);
  expect(await newcomer.get('f')).toBeNull();
  // The others go on listing it, with no address.
  await until(() => sizes.length > 0, 40_000);
  expect(sizes).toEqual([2]);
  expect(await redis.mget('f', 'c')).toEqual([null, null]);
});

testFromRedis7(
  'a missing host means the one that answered, "?" names the setting, and host names work',
  async () => {
    const cluster = await ownCluster({
      config: { ...PATIENT, 'cluster-preferred-endpoint-type': 'unknown-endpoint' },
    });
    const redis = await clientOf(cluster.nodes[0].address).connect();
    await cluster.moveSlot('b');
    expect(await redis.incr('b')).toBe(1);
    expect(redis.stats()).toMatchObject({ moved: 1, nodes: { length: 3 } });

    await setEverywhere(cluster, 'cluster-preferred-endpoint-type', 'hostname');
    const error = await failureOf(clientOf(cluster).get('b'));
    expect(error).toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('cluster-announce-hostname'),
    });

    await setEverywhere(cluster, 'cluster-announce-hostname', 'localhost');
    await until(
      async () => !JSON.stringify(await cluster.nodes[0].call('CLUSTER', 'SLOTS')).includes('"?"'),
    );
    const named = clientOf(cluster.nodes[0].address);
    expect(await named.mget('a', 'b', 'c')).toEqual([null, '1', null]);
    expect(
      named
        .nodes()
        .map((node) => node.address)
        .sort(),
    ).toEqual(cluster.nodes.map((node) => `localhost:${node.port}`).sort());
  },
);

test('on IPv6 a node has one lane, however its address is spelt', async () => {
  const cluster = await ownCluster({ host: '::1', config: PATIENT });
  const redis = await clientOf(
    cluster.nodes.map((node) => `[0:0:0:0:0:0:0:1]:${node.port}`),
    { name: 'spelt' },
  ).connect();
  await cluster.moveSlot('b');
  expect(await redis.incr('b')).toBe(1);
  expect(redis.stats().moved).toBe(1);
  for (const node of cluster.nodes)
    expect((await node.call('CLIENT', 'LIST')).match(/name=spelt/g)).toHaveLength(1);
});
