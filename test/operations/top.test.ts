import { keySlot } from 'slotwise';
import { expect, test } from 'vitest';
import { clientOf, isAtLeast, ownCluster, PATIENT, range, until } from '../support/fixtures';
import { slotwise, slotwiseOnTerminal, startSlotwise } from '../support/operations';
import { plainServers, ringFile } from '../support/rings';

const hasSlotStats = isAtLeast(8.2, 8);

function watch(seed) {
  const job = startSlotwise(['top', seed, '--json', '--interval', 100]);
  const samples = () =>
    job.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  /** The first sample of a node that passes the test. */
  const seen = ({ address }, passes) =>
    until(() =>
      samples()
        .flatMap(({ nodes }) => nodes)
        .find((node) => node.address === address && passes(node)),
    );
  return { ...job, seen };
}

test('each line has every node, with its load, lag, migrations and hottest slots', async () => {
  const config = { ...PATIENT, ...(hasSlotStats && { 'cluster-slot-stats-enabled': 'yes' }) };
  const own = await ownCluster({ shards: 2, replicas: 1, config });
  const [first, second, replica] = own.nodes;
  const { seen, child, done } = watch(first.address);
  const idle = await seen(first, () => true);
  expect(idle).toMatchObject({
    role: 'primary',
    lagBytes: null,
    migrations: { importing: 0, migrating: 0 },
    failure: null,
  });
  expect(Math.min(idle.memoryBytes, idle.clients)).toBeGreaterThan(0);
  expect(await seen(replica, () => true)).toMatchObject({
    role: 'replica',
    lagBytes: expect.any(Number),
  });

  const redis = clientOf(own);
  await Promise.all(range(20_000, () => redis.incr('b')));
  await seen(first, ({ callsPerSecond }) => callsPerSecond > 1000);
  if (hasSlotStats) await seen(first, ({ hotSlots }) => hotSlots[0]?.slot === keySlot('b'));
  else expect(idle.hotSlots).toBe(null);
  await own.halfMoveSlot('b');
  await seen(first, ({ migrations }) => migrations.migrating === 1);
  await seen(second, ({ migrations }) => migrations.importing === 1);

  // The seed, so that the list must come from another node.
  await first.kill();
  expect(
    (await seen(first, ({ failure }) => failure?.includes('ECONNREFUSED'))).callsPerSecond,
  ).toBe(null);
  child.kill('SIGINT');
  expect((await done).code).toBe(0);
});

test('a terminal is redrawn in place, and a pipe gets plain tables', async () => {
  const nodes = await plainServers(2);
  const args = ['top', ringFile(nodes), '--interval', 100, '--samples', 2];
  const [live, piped] = await Promise.all([slotwiseOnTerminal(args), slotwise(args)]);
  expect(live.stdout.split('\x1b[H')).toHaveLength(3);
  expect(piped.stdout).not.toContain('\x1b');
  expect(
    piped.stdout.match(/Address +Role +Calls\/s +Memory +Clients +Lag +Moving +Hot slots/g),
  ).toHaveLength(2);
  for (const { address } of nodes)
    expect(piped.stdout).toMatch(new RegExp(`${address} +primary +\\d+ +[\\d.]+ [KM]iB +\\d`));
});

test('it ends when its reader has gone, and fails if no node answers at first', async () => {
  const [node] = await plainServers(1);
  const { seen, child, done } = watch(node.address);
  await seen(node, () => true);
  child.stdout.destroy();
  expect((await done).code).toBe(0);
  await node.kill();
  expect(await slotwise(['top', node.address])).toMatchObject({ code: 1, stdout: '' });
});
