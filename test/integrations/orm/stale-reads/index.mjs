// Usage: npm run stale-reads -- [--orm NAME]… [--database KIND]… [--writes N] [--seed N]
import { parseArgs } from 'node:util';
import { startLocalCluster } from 'slotwise/testing';
import { KINDS, startDatabase } from '../../../support/databases.mjs';
import { APPS, namesOn } from '../apps/index.mjs';
import { checkReads } from './check.mjs';

const { values } = parseArgs({
  options: {
    orm: { type: 'string', multiple: true, default: Object.keys(APPS) },
    database: { type: 'string', multiple: true, default: KINDS },
    writes: { type: 'string', default: '200' },
    seed: { type: 'string', default: '1' },
  },
});
for (const [given, known] of [
  [values.orm, Object.keys(APPS)],
  [values.database, KINDS],
])
  if (!given.every((each) => known.includes(each)))
    throw new Error(`Choose from: ${known.join(', ')}.`);
const [writes, seed] = [values.writes, values.seed].map(Number);
if (![writes, seed].every(Number.isInteger)) throw new Error('--writes and --seed take integers.');

const cluster = await startLocalCluster({ config: { 'cluster-node-timeout': 15_000 } });
for (const kind of values.database) {
  const database = await startDatabase(kind);
  for (const name of namesOn(kind).filter((each) => values.orm.includes(each))) {
    const { wrong, errors, ...counts } = await checkReads({
      name,
      database,
      cluster,
      seed,
      writes,
    });
    const figures = Object.entries(counts).map(([what, count]) => `${count} ${what}`);
    console.log(`${name} on ${kind}: ${figures.join(', ')}, ${wrong.length} wrong`);
    if (wrong.length + errors.length === 0 && counts.hits > 0) continue;
    console.log(wrong.slice(0, 3), errors.slice(0, 3));
    process.exitCode = 1;
  }
  await database.stop();
}
await cluster.stop();
