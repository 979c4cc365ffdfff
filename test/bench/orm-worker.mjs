// One ORM with one cache: Zipf reads by key, and updates of one row by key from the same distribution.
import { setImmediate as ownTask } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { createCache } from 'slotwise/cache';
import { APPS } from '../integrations/orm/apps/index.mjs';
import { load as other } from '../support/other-majors/load.mjs';
import { load as peer } from '../support/peers/load.mjs';
import { seeded } from '../support/seeded.mjs';
import { jobOfWorker } from './harness.mjs';

const CALLERS = 64;
/** Longer than a run, so that hit rates do not depend on the machine's speed. */
const ttl = 600_000;

const { name, cache, writeShare, seed, database, rows } = jobOfWorker();

const sent = { queries: 0, selects: 0 };
for (const load of [peer, other]) {
  const { prototype } = (await load('pg')).default.Client;
  const { query } = prototype;
  prototype.query = function (...args) {
    sent.queries++;
    if (/^select/i.test(args[0].text ?? args[0])) sent.selects++;
    return query.apply(this, args);
  };
}

const clientCache = cache === 'with clientCache';
const options = { prefix: database.connection.database, ttl, timeout: 5000, clientCache };
const ours =
  cache === 'slotwise' || clientCache
    ? createCache(createClient([seed], { clientCache }), options)
    : undefined;
const orm = await APPS[name].open(
  database,
  ours,
  cache === 'usual' ? { usual: { seed, ttl } } : {},
);

const random = seeded(1);
let total = 0;
const weights = Float64Array.from({ length: rows }, (_, rank) => (total += 1 / (rank + 1)));
function zipf() {
  const target = random.next() * total;
  let [low, high] = [0, rows - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (weights[middle] < target) low = middle + 1;
    else high = middle;
  }
  return low + 1;
}

/** A row's name counts its updates, which take turns. */
const committed = new Uint32Array(rows + 1);
const updates = Array(rows + 1).fill(Promise.resolve());
const update = (id) =>
  (updates[id] = updates[id].then(async () => {
    await orm.rename(id, String(committed[id] + 1));
    committed[id]++;
  }));

async function run(calls) {
  Object.assign(sent, { queries: 0, selects: 0 });
  let [made, reads, stale] = [0, 0, 0];
  async function caller() {
    while (made < calls) {
      const id = zipf();
      const writes = ++made % (1 / writeShare) === 0;
      // Prisma merges the reads of one task into one query. Those of separate requests stay apart.
      if (name.startsWith('Prisma')) await ownTask();
      if (writes) await update(id);
      else {
        const least = committed[id];
        reads++;
        if (Number((await orm.author(id)).name) < least) stale++;
      }
    }
  }
  const start = performance.now();
  await Promise.all(Array.from({ length: CALLERS }, caller));
  if (ours && stale + ours.stats().errors > 0)
    throw new Error(`${name} gave a stale read, or had an error.`);
  return { ...sent, reads, stale, seconds: (performance.now() - start) / 1000 };
}

process.on('message', async (calls) => process.send(await run(calls)));
process.on('disconnect', () => process.exit());
process.send('ready');
