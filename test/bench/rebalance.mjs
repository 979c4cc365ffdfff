// Evens out three primaries that hold 500,000 keys, and a fourth that is empty.
import { execFileSync } from 'node:child_process';
import assert from 'node:assert/strict';
import { binaryOf } from '../support/server-binary.mjs';
import { interleave, pin, printTable, withBenchCluster } from './harness.mjs';

const KEYS = 500_000;
const TOOLS = {
  slotwise: (seed) => [process.execPath, 'dist/cli/main.js', 'rebalance', seed, '--yes'],
  'slotwise, --key-by-key': (seed) => [...TOOLS.slotwise(seed), '--key-by-key'],
  'redis-cli': (seed) => [
    binaryOf('cli'),
    '--cluster',
    'rebalance',
    seed,
    '--cluster-use-empty-masters',
  ],
  'redis-cli, --cluster-pipeline 100': (seed) => [
    ...TOOLS['redis-cli'](seed),
    '--cluster-pipeline',
    '100',
  ],
};

export default async function rebalance({ rounds }) {
  const results = await interleave(Object.keys(TOOLS), rounds, async (tool) => {
    let seconds;
    await withBenchCluster({}, async ({ cluster, redis }) => {
      await redis.flushall();
      for (let from = 0; from < KEYS; from += 10_000)
        await redis.mset(
          Array.from({ length: 10_000 }, (_, at) => [`key:${from + at}`, 'x'.repeat(64)]).flat(),
        );
      const added = await cluster.addNode();
      pin(added.pid, 0);
      const [program, ...args] = TOOLS[tool](cluster.nodes[0].address);
      const startedAt = performance.now();
      execFileSync(program, args, { stdio: 'ignore' });
      seconds = (performance.now() - startedAt) / 1000;
      const sizes = await Promise.all(cluster.nodes.map((node) => node.call('DBSIZE')));
      assert.equal(
        sizes.reduce((a, b) => a + b),
        KEYS,
      );
      assert(sizes.at(-1) > KEYS / 5);
    });
    return { seconds };
  });
  printTable(
    'A rebalance of 4,096 slots',
    ['Tool', 'Seconds'],
    Object.entries(results).map(([tool, { seconds }]) => [tool, seconds]),
  );
}
