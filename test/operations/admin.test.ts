import { randomBytes } from 'node:crypto';
import { keySlot } from 'slotwise';
import { createAdmin } from 'slotwise/admin';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificates } from '../support/certificates';
import {
  callsOf,
  clientOf,
  failureOf,
  isAtLeast,
  ownCluster,
  PATIENT,
  range,
  sharedCluster,
  tagged,
  until,
  WITH_DEBUG,
} from '../support/fixtures';
import { reshard, emptyNodes, slotwise, startSlotwise } from '../support/operations';

const cluster = await sharedCluster();
const certificates = makeCertificates();
const [first, second, third] = cluster.nodes;
const hasAtomicMoves = isAtLeast(8.4, 9);
const hasDatabases = isAtLeast(Infinity, 9);

function adminOf(seeds, options) {
  const admin = createAdmin(seeds.url ?? seeds, options);
  onTestFinished(() => admin.close());
  return admin;
}
const faultsOf = async (admin) =>
  (await admin.check()).filter(({ severity }) => severity === 'fault').map(({ kind }) => kind);
const busPortOf = async (node) => /@(\d+).*myself/.exec(await node.call('CLUSTER', 'NODES'))[1];
const one = (key) => [[keySlot(key), keySlot(key)]];

describe('moving slots', () => {
  test('takes binary, large and expiring keys along, with TLS and an ACL user', async () => {
    const password = 'p@ss word';
    const config = { ...PATIENT, ...(hasDatabases && { 'cluster-databases': 2 }) };
    const own = await ownCluster({ shards: 2, password, tls: certificates.files, config });
    const [from, to] = own.nodes;
    const tls = { ca: certificates.ca };
    const seed = `rediss://localhost:${from.port}`;
    const redis = clientOf(seed, { password, tls, binary: true, database: Number(hasDatabases) });
    await redis.call('ACL', 'SETUSER', 'mover', 'on', '>secret', '~*', '&*', '+@all');
    const binary = Buffer.concat([Buffer.from('{b}'), Buffer.from([0xff, 0, 13, 10])]);
    const large = randomBytes(20e6);
    await redis.mset([
      binary,
      binary,
      '{b}large',
      large,
      ...tagged('b', 1000).flatMap((key) => [key, 1]),
    ]);
    await redis.set('{b}brief', 1, 'EX', 600);

    const args = [
      'reshard',
      seed,
      '--user',
      'mover',
      '--cacert',
      certificates.files.caFile,
      '--from',
      from.id,
      '--to',
      `localhost:${to.port}`,
    ];
    const moved = await slotwise([...args, '--slots', '3290-3310', '--yes'], {
      env: { SLOTWISE_PASSWORD: 'secret' },
    });
    expect(moved).toMatchObject({ code: 0, stderr: expect.stringContaining('21/21 slots') });
    expect(await own.ownerOf('b')).toBe(to);
    expect(await redis.get(binary)).toEqual(binary);
    expect(large.equals(await redis.get('{b}large'))).toBe(true);
    expect([(await redis.ttl('{b}brief')) > 500, await redis.exists(tagged('b', 1000))]).toEqual([
      true,
      1000,
    ]);
    expect((await callsOf('migrate', [from])) > 0).toBe(!hasAtomicMoves);
  });

  test('falls back to MIGRATE where an atomic migration fails', async () => {
    const config = {
      ...PATIENT,
      ...WITH_DEBUG,
      masterauth: 'wrong',
      ...(hasDatabases && { 'cluster-databases': 2 }),
    };
    const own = await ownCluster({ shards: 2, password: 'secret', config });
    const redis = clientOf(own, { database: Number(hasDatabases) });
    await redis.set('b', 'kept');
    // Valkey's nodes cannot log in to each other, but Redis's share a secret of their own.
    if (isAtLeast(8.4, Infinity))
      await own.nodes[1].call('DEBUG', 'ASM-FAILPOINT', 'import-main-channel', 'connecting');
    await (await adminOf(own).planReshard({ to: own.nodes[1].address, slots: one('b') })).run();
    expect([await redis.get('b'), await callsOf('migrate', own.nodes)]).toEqual(['kept', 1]);
  });

  test.each(['SIGINT', 'SIGKILL'])('loses no key at a %s, and can be completed', async (signal) => {
    const own = await ownCluster({ shards: 2, config: PATIENT });
    const [from, to] = own.nodes;
    const [redis, admin] = [clientOf(own), adminOf(own)];
    const keys = range(30_000, (n) => `key:${n}`);
    await redis.mset(keys.flatMap((key) => [key, key]));
    const size = await to.call('DBSIZE');
    const args = reshard(from, to, '0-4999');
    const job = startSlotwise(args);
    await until(async () => (await to.call('DBSIZE')) > size);
    job.child.kill(signal);
    const { code, stderr } = await job.done;
    if (signal === 'SIGINT')
      expect([code, stderr, await faultsOf(admin)]).toEqual([
        130,
        expect.stringContaining('safe point'),
        [],
      ]);
    expect((await admin.status()).find(({ id }) => id === from.id).slots).not.toEqual([
      [5000, 8191],
    ]);

    expect((await slotwise(args)).code).toBe(0);
    expect((await admin.status()).find(({ id }) => id === from.id).slots).toEqual([[5000, 8191]]);
    expect(await faultsOf(admin)).toEqual([]);
    expect(await redis.mget(keys)).toEqual(keys);
  });

  // For its first seconds, a primary answers CLUSTERDOWN.
  test('waits for a target that has only just joined', async () => {
    const own = await ownCluster({ shards: 1, config: PATIENT });
    const redis = clientOf(own);
    await redis.set('b', 'kept');
    const [newcomer] = await emptyNodes(1);
    await newcomer.restart();
    await newcomer.call(
      'CLUSTER',
      'MEET',
      own.nodes[0].host,
      own.nodes[0].port,
      await busPortOf(own.nodes[0]),
    );
    await until(async () => (await own.nodes[0].call('CLUSTER', 'NODES')).includes(newcomer.id));
    await (await adminOf(own).planReshard({ to: newcomer.address, slots: one('b') })).run();
    expect(await newcomer.call('GET', 'b')).toBe('kept');
  });

  test('add-node ends when the new primary serves', async () => {
    const own = await ownCluster({ shards: 1, config: PATIENT });
    const [newcomer] = await emptyNodes(1);
    await newcomer.restart();
    await (await adminOf(own).planAddNode(newcomer.address)).run();
    expect(await newcomer.call('CLUSTER', 'INFO')).toContain('cluster_state:ok');
  });

  test('a plan is refused once the cluster has changed', async () => {
    const plan = await adminOf(cluster).planReshard({ to: third.address, slots: 1 });
    await cluster.moveSlot(7);
    expect(await failureOf(plan.run())).toMatchObject({ code: 'CLUSTER_STATE' });
  });

  test('rebalance follows weights, and then has nothing to do', async () => {
    const admin = adminOf(cluster);
    const weights = { [first.id.slice(0, 8)]: 1.02 };
    const progress = [];
    await (
      await admin.planRebalance({ weights })
    ).run({ onProgress: (each) => progress.push(each) });
    const { slots } = (await admin.status()).find(({ id }) => id === first.id);
    expect(
      slots.reduce((sum, [low, high]) => sum + high - low + 1, 0) - (16_384 * 1.02) / 3.02,
    ).toBeCloseTo(0, -0.31);
    expect(progress.at(-1).movedSlots).toBe(progress.at(-1).totalSlots);
    expect((await admin.planRebalance({ weights })).steps).toEqual([]);
  });
});

describe('check finds, and fix mends', () => {
  const setSlot = (node, key, ...args) => node.call('CLUSTER', 'SETSLOT', keySlot(key), args);
  test.each([
    ['only the import began', 'k1', (from, to, key) => setSlot(to, key, 'IMPORTING', from.id)],
    [
      'the target has forgotten the move',
      'k2',
      (from, to, key) => setSlot(from, key, 'MIGRATING', to.id),
    ],
    [
      'some keys have moved',
      'k3',
      (from, to, key) => cluster.halfMoveSlot(key, { to, keys: tagged(key, 2) }),
    ],
  ])('a move where %s', async (_, key, interrupt) => {
    const [redis, admin] = [clientOf(cluster), adminOf(cluster)];
    await redis.mset(tagged(key, 5).flatMap((name) => [name, 1]));
    const from = await cluster.ownerOf(key);
    const to = from === first ? second : first;
    await interrupt(from, to, key);
    expect(await faultsOf(admin)).toEqual(['half-moved']);
    expect((await slotwise(['check', first.address])).code).toBe(1);
    await (await admin.planFix()).run();
    expect([await faultsOf(admin), await cluster.ownerOf(key)]).toEqual([[], to]);
    expect(await to.call('CLUSTER', 'COUNTKEYSINSLOT', keySlot(key))).toBe(5);
  });

  test('a slot that its owner has dropped', async () => {
    const admin = adminOf(cluster);
    await (await cluster.ownerOf('k4')).call('CLUSTER', 'DELSLOTS', keySlot('k4'));
    expect(await faultsOf(admin)).toEqual(['uncovered', 'disagreement']);
    await (await admin.planFix()).run();
    expect(await faultsOf(admin)).toEqual([]);
    expect(await clientOf(cluster).set('k4', 1)).toBe('OK');
  });

  test('a dropped slot goes back to the node with its keys, in any database', async () => {
    const own = await ownCluster({
      shards: 2,
      config: { ...PATIENT, ...(hasDatabases && { 'cluster-databases': 2 }) },
    });
    const redis = clientOf(own, { database: Number(hasDatabases) });
    await redis.set('k', 'kept');
    const holder = await own.moveSlot('k', await own.addNode());
    await holder.call('CLUSTER', 'DELSLOTS', keySlot('k'));
    await (await adminOf(own).planFix()).run();
    expect([await own.ownerOf('k'), await holder.call('CLUSTER', 'MYID')]).toEqual([
      holder,
      holder.id,
    ]);
    expect(await redis.with({ timeout: 20_000 }).get('k')).toBe('kept');
  });

  test('a dead primary, which failover replaces and remove-node forgets', async () => {
    const own = await ownCluster({ replicas: 1, config: { 'cluster-replica-no-failover': 'yes' } });
    const [dead, alive] = own.nodes;
    const admin = adminOf(own);
    await dead.kill();
    expect(await faultsOf(admin)).toEqual(['failed']);
    expect((await admin.status())[0]).toMatchObject({
      id: dead.id,
      keys: null,
      failure: expect.stringContaining('ECONNREFUSED'),
    });
    expect((await failureOf(admin.planRebalance())).message).toContain(`${dead.address} is down`);
    await (await admin.planFailover(own.nodes[2].address)).run();
    const plan = await admin.planFailover(dead.address);
    expect(plan.steps).toEqual([expect.stringContaining('are lost')]);
    await plan.run();
    await (await admin.planRemoveNode(dead.id)).run();
    expect(await faultsOf(admin)).toEqual(['no-replica']);
    expect(await alive.call('CLUSTER', 'NODES')).not.toContain(dead.id);
  });
});

describe('refusals change nothing', () => {
  test('of nodes that are not fit to join', async () => {
    const [[empty, used], single] = await Promise.all([
      emptyNodes(2),
      ownCluster({ standalone: true }),
    ]);
    await used.call('CLUSTER', 'ADDSLOTS', range(16_384));
    await clientOf(cluster).set('key', 1);
    const holder = await cluster.ownerOf('key');
    for (const [address, problem] of [
      [holder.address, 'holds data'],
      [used.address, 'already belongs'],
      [single.nodes[0].address, 'not in cluster mode'],
      [`localhost:${empty.port}`, 'another name'],
    ]) {
      expect((await failureOf(adminOf([empty.address, address]).planCreate())).message).toMatch(
        problem,
      );
    }
    expect((await failureOf(adminOf(empty.address).planCreate({ replicas: 1 }))).message).toContain(
      'take 2 nodes',
    );
    expect((await failureOf(adminOf(cluster).planAddNode(used.address))).message).toContain(
      'already belongs',
    );
    expect((await failureOf(adminOf(used.address).planRemoveNode(used.address))).message).toContain(
      'last primary',
    );
    expect(await empty.call('CLUSTER', 'SLOTS')).toEqual([]);
  });

  test.each([
    ['No node of this cluster', (admin) => admin.planRemoveNode('abc')],
    ['no replica', (admin) => admin.planFailover(first.address)],
    [
      'both the source and the target',
      (admin) => admin.planReshard({ from: first.id, to: first.address, slots: 1 }),
    ],
    [
      'the source has',
      (admin) => admin.planReshard({ from: first.id, to: second.id, slots: 16_000 }),
    ],
    [
      'does not hold',
      (admin) => admin.planReshard({ from: first.id, to: second.id, slots: [[12_000, 12_001]] }),
    ],
    ['ranges of slots', (admin) => admin.planReshard({ to: second.id, slots: [[5, 16_384]] })],
    [
      'above 0',
      (admin) =>
        admin.planRebalance({
          weights: Object.fromEntries(cluster.nodes.map(({ id }) => [id, 0])),
        }),
    ],
  ])('"%s"', async (message, plan) => {
    expect((await failureOf(plan(adminOf(cluster)))).message).toContain(message);
  });
});
