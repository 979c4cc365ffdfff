import { expect, onTestFinished, test } from 'vitest';
import {
  blockedOn,
  callsOf,
  clientOf,
  failureOf,
  range,
  relayedClient,
  server,
  sharedCluster,
  until,
  WITH_DEBUG,
} from '../support/fixtures';

const cluster = await sharedCluster({
  shards: 1,
  replicas: 2,
  config: WITH_DEBUG,
});
const [primary, ...replicas] = cluster.nodes;

/** Which of the nodes serve 60 reads. */
async function readers(redis) {
  const count = () => Promise.all(cluster.nodes.map((node) => callsOf('get', [node])));
  const before = await count();
  expect(await Promise.all(range(60, () => redis.get('k')))).toEqual(range(60, () => 'v'));
  return (await count()).map((calls, index) => calls > before[index]);
}

await primary.call('SET', 'k', 'v');
await until(async () =>
  (await Promise.all(replicas.map((node) => node.call('DBSIZE')))).every(Boolean),
);

test.each([
  ['primary', [true, false, false]],
  ['replica', [false, true, true]],
  ['any', [true, true, true]],
  [(nodes) => nodes.find((node) => node.address === replicas[1].address), [false, false, true]],
  [() => undefined, [true, false, false]],
])('readFrom %s, on a client or a view', async (readFrom, expected) => {
  expect(await readers(clientOf(cluster, { readFrom }))).toEqual(expected);
  expect(await readers(clientOf(cluster, { readFrom: 'any' }).with({ readFrom }))).toEqual(
    expected,
  );
});

test('writes, scripts and transactions never go to a replica', async () => {
  const redis = clientOf(cluster, { readFrom: 'replica' });
  await Promise.all([
    redis.incr('n'),
    redis.eval('return 1', 1, 'n'),
    redis.multi().get('n').incr('n').exec(),
    redis.watch('n', (tx) => tx.get('n')),
  ]);
  expect(redis.stats().moved).toBe(0);
  expect(redis.nodes('replica').map((node) => node.state)).toEqual(['idle', 'idle']);
});

test('nearest goes by zone where nodes report one, and else by latency', async () => {
  const reportsZones = server.isValkey && server.major >= 8;
  if (reportsZones) await replicas[0].call('CONFIG', 'SET', 'availability-zone', 'here');
  const { redis, network } = await relayedClient(cluster, { readFrom: 'nearest', zone: 'here' });
  for (const node of [primary, replicas[1]]) {
    network.of(node).onReply = (chunk, socket) => void setTimeout(() => socket.write(chunk), 60);
  }
  await until(async () => String(await readers(redis)) === 'false,true,false');
  expect(await readers(redis.with({ readFrom: 'nearest' }))).toEqual([false, true, false]);
  if (!reportsZones) return;
  await replicas[1].call('CONFIG', 'SET', 'availability-zone', 'far');
  const far = clientOf(network.seeds, {
    mapAddress: network.mapAddress,
    readFrom: 'nearest',
    zone: 'far',
  });
  await until(async () => String(await readers(far)) === 'false,false,true');
});

test('waitReplicas resolves once replicas hold the write, and never stalls the lane', async () => {
  const redis = clientOf(cluster);
  const safe = redis.with({ waitReplicas: 2 });
  expect(
    await Promise.all([safe.rpush('w', 1), redis.rpush('w', 2), safe.multi().rpush('w', 3).exec()]),
  ).toEqual([1, 2, [3]]);
  for (const node of replicas) {
    const reader = redis.with({
      readFrom: (nodes) => nodes.find(({ address }) => address === node.address),
    });
    expect(await reader.llen('w')).toBe(3);
  }
  replicas[0].freeze();
  onTestFinished(() => replicas[0].thaw());
  const short = failureOf(safe.with({ timeout: 1000 }).rpush('w', 4));
  await until(async () => (await blockedOn([primary])) === 1);
  expect(await redis.llen('w')).toBe(4);
  expect(await blockedOn([primary])).toBe(1);
  expect(await short).toMatchObject({ code: 'NOT_REPLICATED', outcome: 'ran' });
});

test('a replica that is stale, frozen or down is passed over, and used again when it returns', async () => {
  const redis = clientOf(cluster, { readFrom: 'replica' });
  const bothServe = () => until(async () => String(await readers(redis)) === 'false,true,true');
  await bothServe();
  replicas[0].freeze();
  expect((await readers(redis))[2]).toBe(true);
  replicas[0].thaw();
  await bothServe();

  await Promise.all(replicas.map((node) => node.kill()));
  expect(await readers(redis)).toEqual([true, false, false]);
  await Promise.all(replicas.map((node) => node.restart()));
  await cluster.ready();
  await bothServe();

  // With its link down and stale data refused, a replica answers MASTERDOWN.
  const settings = { 'replica-serve-stale-data': 'no', masteruser: 'nobody', masterauth: 'x' };
  for (const setting of Object.entries(settings)) await replicas[0].call('CONFIG', 'SET', setting);
  await replicas[0].call('CLIENT', 'KILL', 'TYPE', 'master');
  expect((await readers(redis))[1]).toBe(false);
});
