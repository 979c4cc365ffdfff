import { expect, test } from 'vitest';
import { KNOWN_FAULTS, seedThatFinds } from './known-faults.mjs';
import { simulate } from './scenario.mjs';
import { runSeeds } from './seeds.mjs';

const SEEDS = 2000;
/** These tests only compute, and share their cores with the others. */
const BUSY_MACHINE = { timeout: 180_000 };

test.each([
  [SEEDS, 'a cluster', false],
  [SEEDS / 2, 'a Sentinel group', true],
])('every promise holds for %d seeds on %s', BUSY_MACHINE, async (count, _, sentinel) => {
  const failures = [];
  const onFailure = (failure) => failures.push(failure);
  expect(await runSeeds({ first: 1, count, threads: 1, sentinel, onFailure })).toBe(count);
  expect(failures).toEqual([]);
});

test('a seed replays exactly, and another seed does not', async () => {
  const traceOf = async (seed) => {
    const lines = [];
    await simulate(seed, { onLine: (line) => lines.push(line), sentinel: seed % 5 === 0 });
    return lines;
  };
  const traces = [];
  for (let seed = 1; seed <= 50; seed++) traces.push(await traceOf(seed));
  for (let seed = 50; seed >= 1; seed--) expect(await traceOf(seed)).toEqual(traces[seed - 1]);
  expect(new Set(traces.map(String)).size).toBe(50);
});

test.each(Object.keys(KNOWN_FAULTS))(
  'it finds a core that would %s',
  BUSY_MACHINE,
  async (name) => {
    expect(await seedThatFinds(name, 5 * SEEDS)).toBeDefined();
  },
);
