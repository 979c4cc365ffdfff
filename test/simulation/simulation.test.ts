import { expect, test } from 'vitest';
import { KNOWN_FAULTS, seedThatFinds } from './known-faults.mjs';
import { simulate } from './scenario.mjs';
import { runSeeds } from './seeds.mjs';

const SEEDS = 2000;

test('every promise holds for 2,000 seeds', async () => {
  const failures = [];
  const onFailure = (failure) => failures.push(failure);
  expect(await runSeeds({ first: 1, count: SEEDS, threads: 1, onFailure })).toBe(SEEDS);
  expect(failures).toEqual([]);
});

test('a seed replays exactly, and another seed does not', async () => {
  const traceOf = async (seed) => {
    const lines = [];
    await simulate(seed, (line) => lines.push(line));
    return lines;
  };
  const traces = [];
  for (let seed = 1; seed <= 50; seed++) traces.push(await traceOf(seed));
  for (let seed = 50; seed >= 1; seed--) expect(await traceOf(seed)).toEqual(traces[seed - 1]);
  expect(new Set(traces.map(String)).size).toBe(50);
});

test.each(Object.keys(KNOWN_FAULTS))('it finds a core that would %s', async (name) => {
  expect(await seedThatFinds(name, 5 * SEEDS)).toBeDefined();
});
