import { expect, onTestFinished, test } from 'vitest';
import { SEED, server, until } from '../support/fixtures';
import { ALL_FAULTS, Chaos, GROUP_FAULTS } from './chaos/chaos.mjs';
import { checkHolds, checkList, checkReads } from './chaos/checker.mjs';

async function start(options) {
  const chaos = await Chaos.start({ ...SEED, ...options });
  onTestFinished(() => chaos.stop());
  return chaos;
}

test.each([0, 40, 300])(
  'every promise holds for every feature through every kind of fault, at a %d ms round trip',
  { timeout: 180_000 },
  async (roundTrip) => {
    const chaos = await start({ roundTrip });
    expect(await chaos.round(ALL_FAULTS)).toEqual([]);
    const kinds =
      'blocking hasty keyless lua multi pipeline publish queue read replicated scan scanSet single watch xread';
    expect(Object.keys(chaos.actors[0].succeeded)).toEqual(
      expect.arrayContaining([
        ...kinds.split(' '),
        'replica read',
        ...(server.isRedis6 ? [] : ['fcall']),
      ]),
    );
    const { hits, misses } = chaos.reader.redis.stats().clientCache;
    expect(hits).toBeGreaterThan(misses);
    expect(Math.min(...chaos.contenders.counts)).toBeGreaterThan(0);
  },
);

test.each([0, 300])(
  'every promise holds on a Sentinel group too, at a %d ms round trip',
  { timeout: 240_000 },
  async (roundTrip) => {
    const chaos = await start({ roundTrip, sentinels: 3, clients: 2 });
    expect(await chaos.round(GROUP_FAULTS)).toEqual([]);
    expect(Object.keys(chaos.actors[0].succeeded)).toEqual(
      expect.arrayContaining([
        'blocking',
        'multi',
        'publish',
        'replica read',
        'replicated',
        'scan',
      ]),
    );
  },
);

test('the checker catches a client that sends lost writes again', async () => {
  const chaos = await start({ clients: 1, clientOptions: { idempotent: true } });
  expect(await chaos.round(['dropReplies', 'dropReplies', 'dropReplies'])).toContainEqual(
    expect.stringContaining('ran twice'),
  );
});

test('the checker catches processes that do not share their locks', async () => {
  const chaos = await start({ clients: 1, locksApart: true });
  const overlap = (problem) => problem.includes('held it at once');
  await until(async () => (await chaos.round(['move'])).some(overlap));
});

test('the checker reports a token that fell', () => {
  const holds = [
    { token: 2, from: 0, to: 1 },
    { token: 1, from: 2, to: 3 },
  ];
  expect(checkHolds('lock', holds)).toEqual([expect.stringContaining('fell from 2 to 1')]);
});

const acknowledged = (length) => ({ outcome: 'acknowledged', length });

test.each([
  ['out of order', [acknowledged(2), acknowledged(1)], [1, 0]],
  ['reported not-run', [{ outcome: 'not-run' }], [0]],
  ['is lost', [acknowledged(1)], []],
  ['never settled', [{}], []],
  ['got the reply 2', [acknowledged(2), { outcome: 'unknown' }], [0, 1]],
])('the checker reports "%s"', (problem, appends, stored) => {
  expect(checkList('list', appends, stored, { mayBeLost: () => false, lengthsHold: true })).toEqual(
    [expect.stringContaining(problem)],
  );
});

test.each([
  [
    'went back',
    [
      { at: 10, value: 2 },
      { at: 20, value: 1 },
    ],
  ],
  ['overwritten', [{ at: 5000, value: 1 }]],
])('the checker reports a cached read that %s', (problem, reads) => {
  const writes = [
    { at: 0, value: 1 },
    { at: 5, value: 2 },
  ];
  expect(checkReads('key', writes, reads, () => false)).toEqual([expect.stringContaining(problem)]);
});
