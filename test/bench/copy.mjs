// Copies a million small keys from one server into a cluster, and then single keys of 500 MB.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createClient } from 'slotwise';
import { startLocalCluster } from 'slotwise/testing';
import { binaryOf } from '../support/server-binary.mjs';
import { canPin, interleave, pin, printTable, withBenchCluster } from './harness.mjs';

const KEYS = 1_000_000;
const PRINT_PEAK = `data:text/javascript,import { peakMemory } from '${new URL('harness.mjs', import.meta.url)}';
  process.on('exit', () => console.log(peakMemory()))`;

const OURS = [process.execPath, '--import', PRINT_PEAK, 'dist/cli/main.js', 'copy'];
const TOOLS = {
  'slotwise copy': (from, to) => [...OURS, from, to],
  'redis-cli --cluster import': (from, to) => [
    binaryOf('cli'),
    '--cluster',
    'import',
    to,
    '--cluster-from',
    from,
    '--cluster-copy',
  ],
};

const LARGE_KEYS = {
  'A string': (redis) => redis.set('large', randomBytes(500e6)),
  'A hash of 500,000 fields': async (redis) => {
    for (let from = 0; from < 500_000; from += 1000)
      await redis.hset(
        'large',
        Array.from({ length: 1000 }, (_, at) => [from + at, randomBytes(1000)]).flat(),
      );
  },
};

/** Runs a tool on the core that the servers do not use. */
function timed(words) {
  const [program, ...args] = canPin ? ['taskset', '-c', '1', ...words] : words;
  const startedAt = performance.now();
  const isOurs = words[0] === process.execPath;
  const output = execFileSync(program, args, {
    stdio: ['ignore', isOurs ? 'pipe' : 'ignore', 'ignore'],
  });
  const peak = isOurs ? Number(/\d+\s*$/.exec(output)) / 2 ** 20 : NaN;
  return { seconds: (performance.now() - startedAt) / 1000, peak };
}

export default function copy({ rounds }) {
  return withBenchCluster({}, async ({ cluster, redis }) => {
    const single = await startLocalCluster({ standalone: true });
    const sides = [single, cluster].map(({ nodes }) => nodes[0].address);
    const source = createClient(single.url, { timeout: 60_000 });
    pin(single.nodes[0].pid, 0);
    for (let from = 0; from < KEYS; from += 10_000)
      await source.mset(
        Array.from({ length: 10_000 }, (_, at) => [`key:${from + at}`, 'x'.repeat(64)]).flat(),
      );
    const results = await interleave(Object.keys(TOOLS), rounds, async (tool) => {
      await redis.flushall();
      const result = timed(TOOLS[tool](...sides));
      assert.equal(await redis.dbsize(), KEYS);
      return result;
    });
    const rows = Object.entries(results).map(([tool, { seconds, peak }]) => [
      tool,
      seconds,
      KEYS / seconds,
      peak || '',
    ]);
    printTable(
      'A million keys of 64 bytes',
      ['Tool', 'Seconds', 'Keys a second', 'Peak MiB'],
      rows,
    );

    const large = [];
    for (const [name, fill] of Object.entries(LARGE_KEYS)) {
      await Promise.all([redis.flushall(), source.flushall()]);
      await fill(source);
      const { seconds, peak } = timed([...OURS, ...sides, '--verify']);
      large.push([name, seconds, peak]);
    }
    printTable('One key of 500 MB, with --verify', ['Key', 'Seconds', 'Peak MiB'], large);
    await source.close();
    await single.stop();
  });
}
