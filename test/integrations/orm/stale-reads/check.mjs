// Several processes read and write through one adapter while slots move. Each row has one writer, so
// its commits have a known order, and each read can be held against them.
import { createClient } from 'slotwise';
import { seeded } from '../../../support/seeded.mjs';
import { startProcess } from './processes.mjs';

const PROCESSES = 3;
const OWN = Array.from({ length: PROCESSES }, (_, index) => [1, 2, 3].map((id) => 3 * index + id));
const IDS = OWN.flat();

/**
 * A read may give the last value whose commit had returned when it began, or that of any later write
 * that had begun when it ended.
 */
function wrongReads(histories, sharesConnection) {
  const commits = new Map(IDS.map((id) => [id, [{ value: 'first', from: 0, to: 0 }]]));
  for (const { rows, from, to } of histories.flatMap(({ writes }) => writes))
    for (const [id, value] of Object.entries(rows)) commits.get(+id).push({ value, from, to });
  return histories.flatMap(({ reads, writes }) =>
    reads.filter(({ id, value, from, to }) => {
      const all = commits.get(id);
      const allowed = all.slice(all.findLastIndex((commit) => commit.to < from));
      if (allowed.some((commit) => commit.value === value && commit.from <= to)) return false;
      // On SQLite's one connection, a process sees its own open transaction, with or without a cache.
      const isOpen = (write) => write.from <= to && write.to >= from;
      return !(sharesConnection && writes.some((w) => isOpen(w) && value?.startsWith(w.value)));
    }),
  );
}

async function moveSlots(cluster, redis, random, isOver) {
  let moves = 0;
  do {
    const keys = [];
    for await (const key of redis.scanKeys({ match: 'slotwise:*' })) keys.push(key);
    const key = keys.length > 0 ? random.pick(keys) : 'slotwise:all';
    await (await cluster.halfMoveSlot(key, { keys: [key] })).finish();
    moves++;
  } while (!isOver());
  return moves;
}

/** `writes` are for each process. The first `released` of them run the released build. */
export async function checkReads({ seed, writes, released = 0, ...options }) {
  const { cluster, database } = options;
  const redis = createClient(cluster.url, { timeout: 30_000 });
  await redis.flushall();
  await database.query(`DELETE FROM books; DELETE FROM authors;
    INSERT INTO authors (id, name) VALUES ${IDS.map((id) => `(${id}, 'first')`)};
    INSERT INTO books VALUES (1, 'Notes', 1)`);
  const starts = OWN.map((_, index) => startProcess({ ...options, isReleased: index < released }));
  try {
    const processes = await Promise.all(starts);
    const all = (method, argument = () => {}) =>
      Promise.all(processes.map((each, index) => each.call(method, argument(index))));
    let isOver = false;
    const jobOf = (index) => ({ seed: seed + index, ids: IDS, own: OWN[index], count: writes });
    const [moves] = await Promise.all([
      moveSlots(cluster, redis, seeded(seed), () => isOver),
      all('start', jobOf).finally(() => (isOver = true)),
    ]);
    const [histories, stats] = [await all('finish'), await all('stats')];
    const sum = (list, count) => list.reduce((total, each) => total + count(each), 0);
    return {
      wrong: wrongReads(histories, database.kind === 'sqlite'),
      errors: stats.flatMap(({ errors }) => errors),
      reads: sum(stats, ({ hits, misses }) => hits + misses),
      hits: sum(stats, ({ hits }) => hits),
      writes: sum(histories, ({ writes }) => writes.length),
      moves,
    };
  } finally {
    await Promise.allSettled(starts.map(async (start) => (await start).stop()));
    redis.destroy();
  }
}
