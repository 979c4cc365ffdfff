import { createAdmin } from 'slotwise/admin';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  callsOf,
  clientOf,
  failureOf,
  isAtLeast,
  keysInRange,
  ownCluster,
  PATIENT,
  server,
  until,
  WITH_DEBUG,
} from '../support/fixtures';
import { childrenOf, reshard, slotwise, startSlotwise } from '../support/operations';

const keys = keysInRange(0, 999, 600);
const problemsOf = async ({ address }) =>
  JSON.parse((await slotwise(['check', address, '--json'])).stdout).problems.filter(
    ({ kind }) => kind !== 'no-replica',
  );

async function filledCluster(options) {
  const own = await ownCluster({ config: PATIENT, ...options });
  const redis = clientOf(own, { timeout: 20_000 });
  await redis.mset(keys.flatMap((key) => [key, key]));
  const expectSound = async () => {
    await until(async () => (await problemsOf(own.nodes[0])).length === 0);
    expect(await redis.mget(keys)).toEqual(keys);
  };
  return { own, nodes: own.nodes, expectSound };
}

/** Starts a migration of slots 0-999 that goes on only once the returned function is called. */
async function heldMigration(from, to) {
  // The source has one child process at a time, so the migration waits for this save.
  await from.call('CONFIG', 'SET', 'rdb-key-save-delay', 1e6);
  await from.call('BGSAVE');
  if (server.isValkey)
    await from.call('CLUSTER', 'MIGRATESLOTS', 'SLOTSRANGE', 0, 999, 'NODE', to.id);
  else await to.call('CLUSTER', 'MIGRATION', 'IMPORT', 0, 999);
  await until(async () => (await problemsOf(from)).length > 0);
  return () => endSave(from);
}

async function endSave(node) {
  await node.call('CONFIG', 'SET', 'rdb-key-save-delay', 0);
  for (const child of childrenOf(node.pid)) process.kill(child, 'SIGUSR1');
}

describe.runIf(isAtLeast(8.4, 9))('with atomic slot migration', () => {
  test('reshard and rebalance use it, unless told not to', async () => {
    const { nodes, expectSound } = await filledCluster({ replicas: 1 });
    const [first, second] = nodes;
    expect((await slotwise(reshard(first, second, '0-2999'))).code).toBe(0);
    expect((await slotwise(['rebalance', first.address, '--yes'])).code).toBe(0);
    expect(await callsOf('migrate', nodes)).toBe(0);
    await expectSound();
    expect((await slotwise(reshard(second, nodes[2], '0-99', '--key-by-key'))).code).toBe(0);
    expect(await callsOf('migrate', nodes)).toBeGreaterThan(0);
    await expectSound();
  });

  test('status, check and top see one that runs, and reshard waits for it', async () => {
    const { own, nodes, expectSound } = await filledCluster();
    const [first, second, third] = nodes;
    const admin = createAdmin(first.address);
    onTestFinished(() => admin.close());
    const early = await admin.planReshard({ to: third.address, slots: [[0, 9]] });
    const release = await heldMigration(first, second);
    const text = `1000 slots (0-999) from ${first.address} to ${second.address}`;
    expect((await slotwise(['status', first.address])).stdout).toContain(
      `Moving ${text}, by atomic migration.`,
    );
    expect(await problemsOf(first)).toEqual([
      { kind: 'half-moved', severity: 'warning', message: expect.stringContaining(text) },
    ]);
    expect((await slotwise(['top', first.address, '--samples', 1])).stdout).toContain('1000 in');
    expect((await failureOf(early.run())).code).toBe('CLUSTER_STATE');

    const job = startSlotwise([
      'reshard',
      first.address,
      '--from',
      'all',
      '--to',
      third.address,
      '--slots',
      '0-99',
      '--yes',
    ]);
    await until(() => job.output.stderr.includes('Waiting'));
    await release();
    expect((await job.done).code).toBe(0);
    expect([await own.ownerOf(99), await own.ownerOf(100)]).toEqual([third, second]);
    await expectSound();
  });
});

describe.runIf(isAtLeast(8.4, Infinity))('fix repairs what a move key by key left', () => {
  const openOn = (third, first) =>
    Promise.all(
      [0, 1, 2].map((slot) => third.call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', first.id)),
    );

  test('while the atomic migration of the same slots runs', async () => {
    const { nodes, expectSound } = await filledCluster();
    const [first, second, third] = nodes;
    await heldMigration(first, second);
    await openOn(third, first);
    expect(await problemsOf(first)).toMatchObject([
      { severity: 'fault', message: expect.stringContaining('Half-moved') },
      { severity: 'fault', message: expect.stringContaining('is stuck') },
    ]);
    expect(await slotwise(reshard(first, third, 5))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Run fix'),
    });
    expect(await slotwise(['fix', first.address, '--yes'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Cancel'),
    });
    await expectSound();
  });

  test('after it has ended', async () => {
    const { own, nodes, expectSound } = await filledCluster();
    const [first, second, third] = nodes;
    const release = await heldMigration(first, second);
    await openOn(third, first);
    await release();
    await until(async () => (await own.ownerOf(0)) === second);
    expect(await slotwise(['fix', third.address, '--yes'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Close 3 slots'),
    });
    await expectSound();
  });

  test('and cancels an import that fails again and again', async () => {
    const { nodes, expectSound } = await filledCluster({ config: { ...PATIENT, ...WITH_DEBUG } });
    await nodes[1].call('DEBUG', 'ASM-FAILPOINT', 'import-main-channel', 'connecting');
    await nodes[1].call('CLUSTER', 'MIGRATION', 'IMPORT', 0, 999);
    await until(async () =>
      (await problemsOf(nodes[0])).some(({ severity }) => severity === 'fault'),
    );
    expect((await slotwise(['fix', nodes[0].address, '--yes'])).code).toBe(0);
    await expectSound();
  });
});

// Valkey drops the import's mark by itself, and so leaves nothing to find.
test.runIf(!server.isValkey)(
  'fix keeps the keys of an import whose source has given the slot away',
  async () => {
    const own = await ownCluster({ config: PATIENT });
    const [first, second, third] = own.nodes;
    const redis = clientOf(own);
    await redis.mset({ '{b}1': 1, '{b}2': 2 });
    const { slot } = await own.halfMoveSlot('b', { to: third, keys: ['{b}1'] });
    await first.call('CLUSTER', 'SETSLOT', slot, 'STABLE');
    await second.call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', first.id);
    await first.call('CLUSTER', 'SETSLOT', slot, 'MIGRATING', second.id);
    await first.call('MIGRATE', second.host, second.port, '{b}2', 0, 5000);
    for (const node of [second, first])
      await node.call('CLUSTER', 'SETSLOT', slot, 'NODE', second.id);
    expect((await slotwise(['fix', first.address, '--yes'])).code).toBe(0);
    expect([await problemsOf(first), await redis.mget('{b}1', '{b}2')]).toEqual([[], ['1', '2']]);
  },
);
