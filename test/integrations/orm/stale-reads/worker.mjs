// One process of a service. It runs the calls that its parent sends, or reads and writes at random.
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { createCache } from 'slotwise/cache';
import { seeded } from '../../../support/seeded.mjs';
import { APPS } from '../apps/index.mjs';

const READERS = 3;
const UNDO = new Error('roll back');

const { name, database, url, invalidates = true } = JSON.parse(process.argv[2]);
const redis = createClient(url, { timeout: 30_000 });
const errors = [];
const cache = createCache(redis, { timeout: 30_000, onError: (error) => errors.push(error.stack) });
if (!invalidates) cache.invalidateCommitted = async () => {};
const orm = await APPS[name].open(database, cache);

/** One clock for all the processes of a machine. */
const now = () => Number(process.hrtime.bigint() / 1000n);
const history = { reads: [], writes: [] };
let isReading = true;

async function readAtRandom(random, ids) {
  while (isReading) {
    const [id, chance, from] = [random.pick(ids), random.next(), now()];
    const note = (id, row) => history.reads.push({ id, value: row?.name ?? null, from, to: now() });
    if (chance < 0.7) note(id, await orm.author(id));
    else if (chance < 0.85) note(ids[0], (await orm.bookWithAuthor(1)).author);
    else {
      const rows = new Map((await orm.authors()).map((row) => [row.id, row]));
      for (const each of ids) note(each, rows.get(each));
    }
    // A database in the process may answer without a turn of the event loop.
    await sleep(1);
  }
}

async function undone(transaction) {
  await transaction.catch((error) => error === UNDO || Promise.reject(error));
}

/** Each takes two rows and a new value, and gives what it has committed. */
const WRITES = [
  async (a, _, value) => (await orm.rename(a, value), { [a]: value }),
  async function notByKey(a, _, value) {
    await orm.sql(`UPDATE authors SET name = '${value}' WHERE id = ${a} OR id = ${a}`);
    return { [a]: value };
  },
  async function committed(a, b, value) {
    await orm.transaction(async (tx) => {
      await tx.rename(a, `${value} at first`);
      await tx.author(a);
      await tx.rename(b, value);
      await tx.rename(a, value);
    });
    return { [a]: value, [b]: value };
  },
  async function rolledBack(a, _, value) {
    const work = async (tx) => {
      await tx.rename(a, value);
      await tx.author(a);
      throw UNDO;
    };
    await undone(orm.transaction(work));
    return {};
  },
];

async function withSavepoints(a, b, value) {
  await orm.transaction(async (tx) => {
    await tx.transaction((inner) => inner.rename(a, value));
    await undone(
      tx.transaction((inner) => inner.rename(b, value).then(() => Promise.reject(UNDO))),
    );
    await tx.author(b);
  });
  return { [a]: value };
}
if (APPS[name].hasSavepoints !== false) WRITES.push(withSavepoints);

/** SQLite refuses a second writer. */
async function turnTaker() {
  if (database.kind !== 'sqlite') return (write) => write();
  const locks = (await import('slotwise/lock')).createLocks(redis);
  return (write) => locks.with('writer', write);
}

const calls = {
  ...orm,
  renameInTransaction: (id, value) => orm.transaction((tx) => tx.rename(id, value)).then(() => {}),
  stats: () => ({ ...cache.stats(), errors }),

  /** Reads all of `ids` until `finish`, and makes `count` writes to its `own` three. */
  async start({ seed, ids, own: [first, second, spare], count }) {
    const random = seeded(seed);
    const readers = Array.from({ length: READERS }, () =>
      readAtRandom(seeded(Math.floor(random.next() * 1e9)), ids),
    );
    const reading = Promise.all(readers);
    calls.finish = async () => ((isReading = false), await reading, history);
    const inTurn = await turnTaker();
    let hasSpare = true;
    async function write(value) {
      if (random.next() < 0.75) {
        const [a, b] = random.next() < 0.5 ? [first, second] : [second, first];
        return random.pick(WRITES)(a, b, value);
      }
      hasSpare = !hasSpare;
      await (hasSpare ? orm.addAuthor(spare, value) : orm.removeAuthor(spare));
      return { [spare]: hasSpare ? value : null };
    }
    for (let step = 0; step < count; step++) {
      const [value, from] = [`${first}.${step}`, now()];
      const committed = await inTurn(async () => ({ rows: await write(value), to: now() }));
      history.writes.push({ ...committed, value, from });
      await sleep(random.next() * 20);
    }
  },
};

process.on('message', async ([method, ...args]) => {
  try {
    const result = await calls[method](...args);
    process.send({ result: JSON.parse(JSON.stringify(result ?? null, withoutBigints)) });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
process.on('disconnect', () => process.exit());
process.send({});

function withoutBigints(_, value) {
  return typeof value === 'bigint' ? String(value) : value;
}
