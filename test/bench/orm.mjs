// Reads by key through each ORM on PostgreSQL: with no cache, with the ORM's usual one, and with ours.
import { startDatabase } from '../support/databases.mjs';
import { pin, printTable, startWorker, withBenchCluster } from './harness.mjs';

const ROWS = 10_000;
const WRITE_SHARES = [0, 0.01, 0.05];
const ORMS = [
  'TypeORM 1',
  'MikroORM 6',
  'MikroORM 7',
  'Prisma 7',
  'Sequelize 6',
  'Drizzle',
  'Kysely 0.29',
  'Knex',
];
const WITH_USUAL_CACHE = ['TypeORM 1', 'MikroORM 6'];
const FIRST_CALLS = 30_000;
const CALLS_PER_TURN = 2000;
const TURNS_PER_ROUND = 4;
const HEADER = [
  'ORM',
  'Cache',
  'Reads/s',
  'Hits %',
  'From empty %',
  'Queries saved %',
  'Stale reads %',
];

/** Each cache has a process and a database of its own. They take turns, so that noise hits all. */
async function compare(job, rounds, database) {
  const usual = WITH_USUAL_CACHE.includes(job.name) ? ['usual'] : [];
  const entrants = [];
  for (const cache of ['none', ...usual, 'slotwise', 'with clientCache']) {
    const copy = `copy${entrants.length}`;
    await database.query(`DROP DATABASE IF EXISTS ${copy} WITH (FORCE)`);
    await database.query(`CREATE DATABASE ${copy} TEMPLATE ${database.connection.database}`);
    const own = { kind: 'postgres', connection: { ...database.connection, database: copy } };
    const worker = startWorker('orm-worker.mjs', { ...job, cache, database: own, rows: ROWS });
    const run = (calls) => (worker.child.send(calls), worker.next());
    await worker.next();
    const first = await run(cache === 'none' ? FIRST_CALLS / 6 : FIRST_CALLS);
    entrants.push({ cache, worker, run, first, turns: [] });
  }
  for (let turn = 0; turn < rounds * TURNS_PER_ROUND; turn++)
    for (const { run, turns } of entrants) turns.push(await run(CALLS_PER_TURN));
  await Promise.all(entrants.map(({ worker }) => (worker.child.kill(), worker.exited)));

  const sum = (turns, name) => turns.reduce((total, turn) => total + turn[name], 0);
  const hitsIn = (turns) => 1 - sum(turns, 'selects') / sum(turns, 'reads');
  return entrants.map(({ cache, first, turns }) => {
    const saved = 1 - sum(turns, 'queries') / sum(entrants[0].turns, 'queries');
    const stale = sum(turns, 'stale') / sum(turns, 'reads');
    const shares = [hitsIn(turns), hitsIn([first]), saved, stale];
    const rate = sum(turns, 'reads') / sum(turns, 'seconds');
    return [job.name, cache, rate, ...shares.map((share) => Math.round(share * 1000) / 10)];
  });
}

export default function orm({ rounds, only = ORMS }) {
  // PostgreSQL's processes inherit the servers' core.
  pin(process.pid, 0);
  return withBenchCluster({}, async ({ redis, seed }) => {
    const database = await startDatabase('postgres');
    await database.query(`
      INSERT INTO authors (id, name) SELECT generate_series(1, ${ROWS}), '0'; ANALYZE authors`);
    for (const writeShare of WRITE_SHARES) {
      const table = [];
      for (const name of only) {
        await redis.flushall();
        table.push(...(await compare({ name, seed, writeShare }, rounds, database)));
      }
      printTable(`${writeShare * 100}% writes`, HEADER, table);
    }
    await database.stop();
  });
}
