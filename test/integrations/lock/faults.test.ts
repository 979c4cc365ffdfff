import { createLocks } from 'slotwise/lock';
import { describe, expect, test } from 'vitest';
import {
  clientOf,
  failureOf,
  ownCluster,
  PATIENT,
  range,
  relayedClient,
  sharedCluster,
  until,
} from '../../support/fixtures';
import { aborted, hold, keyOf, newName, otherProcess, queued } from './support';

const cluster = await sharedCluster();
const locksOf = (servers = cluster, options = {}) => createLocks(clientOf(servers), options);
const tokenOf = ({ token }) => token;
/** Longer than any test, so that only a release can wake a waiter. */
const LONG = { lease: 86_400_000 };

describe('a crash', () => {
  test('of the holder frees the lock when its lease ends', async () => {
    const name = newName();
    const holder = otherProcess(cluster, name, 1000);
    const before = await holder.token;
    const waiting = locksOf().with(name, tokenOf);
    await queued(clientOf(cluster), name, 1);
    await holder.crash();
    expect(await waiting).toBeGreaterThan(before);
  });

  test('of waiters costs those behind them no lease', async () => {
    const [redis, name] = [clientOf(cluster), newName()];
    const holder = await hold(locksOf(), name, LONG);
    const others = range(2, () => otherProcess(cluster, name, 1000));
    await queued(redis, name, 2);
    await Promise.all(others.map((other) => other.crash()));
    const waiting = locksOf().with(name, tokenOf);
    await queued(redis, name, 3);
    await holder.release();
    expect(await waiting).toBeGreaterThan(holder.token);
  });
});

test.each([
  ['with', expect.any(Number)],
  ['tryWith', { acquired: true, result: expect.any(Number) }],
])('%s finds out that it holds the lock when the reply is lost', async (method, expected) => {
  const { redis, relayOf } = await relayedClient(cluster);
  const [locks, name] = [createLocks(redis, LONG), newName()];
  await locks.with(name, tokenOf);
  const relay = await relayOf(keyOf(name));
  const { accepted } = relay;
  relay.cutAtReply('*3\r\n:');
  expect(await locks[method](name, tokenOf)).toEqual(expected);
  expect(relay.accepted).toBeGreaterThan(accepted);
  expect(await locksOf().tryWith(name, tokenOf)).toMatchObject({ acquired: true });
});

test('a waiter whose call was lost with its connection asks again', async () => {
  const { redis, network } = await relayedClient(cluster);
  const name = newName();
  const holder = await hold(locksOf(), name, LONG);
  const waiting = createLocks(redis).with(name, tokenOf);
  const listens = async (node) => (await node.call('PUBSUB', 'NUMSUB', keyOf(name)))[1] > 0;
  await until(async () => (await Promise.all(cluster.nodes.map(listens))).includes(true));
  for (const relay of network.relays) relay.blackHole();
  await holder.release();
  expect(await waiting).toBeGreaterThan(holder.token);
});

describe("the job's signal aborts", () => {
  test.each(['hold', 'close'])('before another can start, when the relays %s', async (fault) => {
    const { redis, network } = await relayedClient(cluster);
    const name = newName();
    const holder = await hold(createLocks(redis), name, { lease: 1500 });
    const waiting = locksOf().with(name, () => holder.signal.reason);
    for (const relay of network.relays) relay[fault]();
    expect(await waiting).toMatchObject({ code: 'LOCK_LOST' });
    expect(await failureOf(holder.release())).toBe(holder.signal.reason);
  });

  test("when the key is lost, and its end leaves the next holder's lock alone", async () => {
    const name = newName();
    const first = await hold(locksOf(), name, { lease: 1500 });
    await clientOf(cluster).del(keyOf(name));
    const second = await hold(locksOf(), name);
    await aborted(first.signal);
    expect((await failureOf(first.release())).message).toContain('no longer has it');
    expect(await locksOf().tryWith(name, tokenOf)).toEqual({ acquired: false });
    expect(second.token).toBeGreaterThan(first.token);
  });
});

test('a server that is out of reach is named, and tryWith does not call the lock taken', async () => {
  const { redis, network } = await relayedClient(cluster, { timeout: 200 });
  await redis.connect();
  network.close();
  const locks = createLocks(redis, { timeout: 1000 });
  for (const method of ['with', 'tryWith']) {
    const error = await failureOf(locks[method](newName(), expect.unreachable));
    expect(error).toMatchObject({
      code: 'TIMEOUT',
      message: expect.stringMatching(/127\.0\.0\.1/),
    });
  }
});

test('it holds through slot moves and a planned failover', async () => {
  const servers = await ownCluster({ replicas: 1, config: PATIENT });
  const [redis, key] = [clientOf(servers), keyOf('job')];
  const holder = await hold(locksOf(servers), 'job', { lease: 3000 });
  let hasStarted = false;
  const start = (lock) => ((hasStarted = true), lock.token);
  const waiting = locksOf(servers).with('job', start, { timeout: Infinity });
  async function expectHeld() {
    expect(await locksOf(servers).tryWith('job', tokenOf)).toEqual({ acquired: false });
    let left = await redis.pttl(key);
    const isExtended = async (before = left) => (left = await redis.pttl(key)) > before;
    await until(() => isExtended());
    expect([hasStarted, holder.signal.aborted]).toEqual([false, false]);
  }
  const move = await servers.halfMoveSlot(key, { keys: [key] });
  await expectHeld();
  await move.finish();
  await expectHeld();
  await servers.failover(await servers.ownerOf(key));
  await expectHeld();
  expect(await holder.release()).toBe('done');
  expect(await waiting).toBeGreaterThan(holder.token);
});

describe('with waitReplicas', () => {
  test('it holds through the crash of its primary', async () => {
    const servers = await ownCluster({ replicas: 1 });
    const holder = await hold(locksOf(servers), 'job', { ...LONG, waitReplicas: 1 });
    await (await servers.ownerOf(keyOf('job'))).kill();
    const other = createLocks(clientOf(servers, { timeout: 30_000 }));
    expect(await other.tryWith('job', tokenOf)).toEqual({ acquired: false });
    await holder.release();
    expect(await other.with('job', tokenOf)).toBeGreaterThan(holder.token);
  });

  test('no job starts or goes on while the replica is missing', async () => {
    const servers = await ownCluster({ replicas: 1, config: PATIENT });
    const locks = createLocks(clientOf(servers, { timeout: 1000 }), { waitReplicas: 1 });
    const holder = await hold(locks, 'job', { lease: 2000 });
    const [replica] = await servers.replicasOf(await servers.ownerOf(keyOf('job')));
    replica.freeze();
    await aborted(holder.signal);
    expect(await failureOf(holder.release())).toMatchObject({ code: 'LOCK_LOST' });
    const error = await failureOf(locks.with('job', expect.unreachable, { timeout: 3000 }));
    expect(error).toMatchObject({ code: 'TIMEOUT', message: expect.stringContaining('replica') });
    replica.thaw();
    expect(await locks.with('job', tokenOf)).toBeGreaterThan(holder.token);
  });
});

describe('at a 300 ms round trip', () => {
  const distant = async (options) =>
    createLocks((await relayedClient(cluster, {}, { roundTrip: 300 })).redis, options);

  test('a lock is extended and handed over', async () => {
    const name = newName();
    const holder = await hold(await distant({ lease: 2500 }), name);
    const waiting = (await distant()).with(name, tokenOf);
    await failureOf(locksOf().with(name, expect.unreachable, { timeout: 4000 }));
    expect(await holder.release()).toBe('done');
    expect(await waiting).toBeGreaterThan(holder.token);
  });

  test('no job starts on a lease that is too short to extend', async () => {
    const locks = await distant({ lease: 300, timeout: 5000 });
    const error = await failureOf(locks.with(newName(), expect.unreachable));
    expect(error.message).toContain('too long for a lease of 300 ms');
  });
});
