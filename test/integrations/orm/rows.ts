// Which statements spare other rows. The database is the judge: a cached read must equal a plain one.
import fc from 'fast-check';
import { Kysely, sql } from 'kysely';
import { createCache } from 'slotwise/cache';
import { cached, kyselyCache } from 'slotwise/kysely';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SEED } from '../../support/fixtures';
import { load } from '../../support/peers/load.mjs';
import { dialectOf } from './apps/kysely.mjs';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const COPY_TO_NEXT = 'UPDATE triggered SET v = NEW.v WHERE id = 2';

/** What each database needs for the tables that differ. */
const OWN_TABLES = {
  postgres: `
    CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
    CREATE TABLE caseless (id varchar(9) COLLATE loose PRIMARY KEY, v integer);
    CREATE TABLE uuids (id uuid PRIMARY KEY, v integer);
    CREATE FUNCTION copy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${COPY_TO_NEXT}; RETURN NEW; END';
    CREATE TRIGGER copy AFTER UPDATE ON triggered FOR EACH ROW WHEN (NEW.id = 1) EXECUTE FUNCTION copy()`,
  mysql: `
    CREATE TABLE caseless (id varchar(9) COLLATE utf8mb4_general_ci PRIMARY KEY, v integer);
    CREATE TABLE uuids (id char(36) PRIMARY KEY, v integer);
    CREATE TRIGGER copy BEFORE UPDATE ON triggered FOR EACH ROW SET NEW.id = NEW.id + 2`,
  sqlite: `
    CREATE TABLE caseless (id varchar(9) COLLATE NOCASE PRIMARY KEY, v integer);
    CREATE TABLE uuids (id uuid PRIMARY KEY, v integer);
    CREATE TRIGGER copy AFTER UPDATE ON triggered WHEN NEW.id = 1 BEGIN ${COPY_TO_NEXT}; END`,
};
const TABLES = `
  CREATE TABLE numbers (id integer PRIMARY KEY, v integer, u integer UNIQUE);
  CREATE TABLE words (id varchar(9) PRIMARY KEY, v integer);
  CREATE TABLE pairs (id integer, other integer, v integer, PRIMARY KEY (id, other));
  CREATE TABLE triggered (id integer PRIMARY KEY, v integer);
  CREATE TABLE tree (id integer PRIMARY KEY, v integer, parent integer, FOREIGN KEY (parent) REFERENCES tree (id) ON DELETE CASCADE);
  CREATE TABLE leaves (id integer PRIMARY KEY, v integer, parent integer, FOREIGN KEY (parent) REFERENCES tree (id) ON DELETE CASCADE)`;
const ROWS = {
  numbers: '(1, 0, 1), (2, 0, 2), (10, 0, 3)',
  words: "('a', 0), ('1', 0), ('01', 0), ('é', 0)",
  caseless: "('a', 0), ('e', 0), ('ss', 0)",
  uuids: `('${UUID}', 0)`,
  pairs: '(1, 1, 0), (1, 2, 0)',
  triggered: '(1, 0), (2, 0)',
  tree: '(1, 0, NULL), (2, 0, 1)',
  leaves: '(1, 0, 1), (2, 0, 2)',
};

/** Ways to name a key, many of which some database takes for the same. */
const NUMBERS = [1, 2, 3, 10, '1', '01', '1.0', ' 1', '1e1', '1x', 1n, 1.4];
const WORDS = ['a', 'A', 'a ', 'á', 'e', 'é', 'É', 'ß', 'ss', '1', '01', 1, 0];
const KEYS = {
  numbers: NUMBERS,
  words: WORDS,
  caseless: WORDS,
  uuids: [UUID, UUID.toUpperCase(), UUID.replaceAll('-', ''), `{${UUID}}`],
  pairs: [1, 2],
  triggered: [1, 2, 3],
  tree: [1, 2, 3],
  leaves: [1, 2],
};

/** `T` is the table, and each `?` a key. */
const READS = [
  'SELECT * FROM T WHERE id = ?',
  'SELECT * FROM T t WHERE (t.id = ?) AND v = 0',
  'SELECT * FROM T WHERE id IN (?, ?)',
  'SELECT * FROM T WHERE id = ? OR v > 0',
  'SELECT * FROM T WHERE NOT id = ?',
  'SELECT count(*) AS n FROM T WHERE id = ?',
  'SELECT * FROM T WHERE id = ? AND v < (SELECT max(v) FROM T)',
];
const WRITES = [
  'UPDATE T SET v = v + 1 WHERE id = ?',
  'UPDATE T SET v = v + 1 WHERE id = ?',
  'UPDATE T SET v = v + 1 WHERE id IN (?, ?) AND v >= 0',
  'UPDATE T SET v = v + 1 WHERE v >= 0 OR v < 0 AND id = ?',
  'UPDATE T SET v = v + 1 WHERE id = ? IS NOT NULL',
  'UPDATE T SET v = v + 1 WHERE v BETWEEN 0 AND id = ?',
  'UPDATE T SET id = ? WHERE id = ?',
  'DELETE FROM T WHERE id = ?',
  'INSERT INTO T (id, v) VALUES (?, 5)',
  'INSERT INTO T (id, v) VALUES (?, 6) ON CONFLICT (id) DO UPDATE SET v = 7',
  'INSERT INTO T (id, v) VALUES (?, 6) ON DUPLICATE KEY UPDATE v = 7',
  'REPLACE INTO T (id, v, u) VALUES (?, 8, 1)',
  'UPDATE OR REPLACE T SET u = 1 WHERE id = ?',
  'UPDATE T SET rowid = ? WHERE id = ?',
];

export function rowsOn({ admin, redis }) {
  describe(`rows on ${admin.kind}`, () => {
    const cache = createCache(redis, { timeout: 20_000 });
    let db;
    beforeAll(async () => {
      await admin.query(`${TABLES}; ${OWN_TABLES[admin.kind]}`);
      const dialect = await dialectOf({ load, sqlite: 'libsql' }, admin);
      db = new Kysely({ dialect: kyselyCache(dialect, cache) });
    });
    afterAll(() => db.destroy());

    const statement = (text, keys) => {
      const parts = text.split('?');
      return sql(Object.assign(parts, { raw: parts }), ...keys.slice(0, parts.length - 1));
    };
    const run = (query) =>
      query.execute(db).then(
        ({ rows }) => rows.map((row) => JSON.stringify(row)).sort(),
        () => 'refused',
      );
    const read = (text, ...keys) => run(statement(text, keys).withPlugin(cached()));
    const plain = (text, ...keys) => run(statement(text, keys));
    const reset = () =>
      Promise.all([
        redis.flushall(),
        admin.query(
          Object.entries(ROWS)
            .map(([table, rows]) => `DELETE FROM ${table}; INSERT INTO ${table} VALUES ${rows}`)
            .join(';'),
        ),
      ]);

    test.each([
      ['numbers WHERE id = ?', [1], 'UPDATE numbers SET v = 1 WHERE id = ?', ['2']],
      ['numbers WHERE id IN (1, 10)', [], 'DELETE FROM numbers WHERE id = 2', []],
      ['numbers WHERE id = 3', [], 'UPDATE numbers SET v = 1 WHERE id = 2', []],
      ['numbers WHERE id = 1', [], 'INSERT INTO numbers (id) VALUES (3)', []],
      ['words WHERE id = ?', ['a'], "UPDATE words SET v = 1 WHERE id = '1'", []],
      ['uuids WHERE id = ?', [UUID], 'DELETE FROM uuids WHERE id = ?', [UUID.replace('a', 'b')]],
      ['leaves WHERE id = 1', [], 'UPDATE tree SET v = 1 WHERE id = 1', []],
    ])('a read of %s survives %j, %s', async (source, keys, write, written) => {
      await reset();
      const before = await read(`SELECT * FROM ${source}`, ...keys);
      expect(await plain(write, ...written)).toEqual([]);
      const { hits } = cache.stats();
      expect(await read(`SELECT * FROM ${source}`, ...keys)).toEqual(before);
      expect(cache.stats()).toMatchObject({ hits: hits + 1, errors: 0 });
    });

    test.each([
      ['a changed key', 'numbers WHERE id = 3', 'UPDATE numbers SET id = 3 WHERE id = 1'],
      ['an insert', 'numbers WHERE id IN (1, 3)', 'INSERT INTO numbers (id) VALUES (3)'],
      ['loose typing', 'numbers WHERE id = 1', "UPDATE numbers SET v = 1 WHERE id = '01'"],
      ['a collation', "caseless WHERE id = 'a'", "UPDATE caseless SET v = 1 WHERE id = 'A'"],
      ['part of a key', 'pairs WHERE id = 1', 'UPDATE pairs SET v = 1 WHERE other = 2'],
      ['a trigger', 'triggered WHERE id IN (2, 3)', 'UPDATE triggered SET v = 1 WHERE id = 1'],
      ['a cascade in its table', 'tree WHERE id = 2', 'DELETE FROM tree WHERE id = 1'],
      ['a cascade from another', 'leaves WHERE id = 2', 'DELETE FROM tree WHERE id = 2'],
    ])('a read by key follows %s', async (_, source, write) => {
      await reset();
      const query = `SELECT * FROM ${source}`;
      const before = await read(query);
      await plain(write);
      expect(await plain(query)).not.toEqual(before);
      expect(await read(query)).toEqual(await plain(query));
    });

    test('after any writes, a cached read equals a plain one', async () => {
      const on = (table, texts, size) => {
        const key = fc.constantFrom(...KEYS[table]);
        const text = fc.constantFrom(...texts.map((each) => each.replace(/\bT\b/g, table)));
        return fc.array(fc.tuple(text, key, key), { minLength: size, maxLength: size });
      };
      const scripts = fc
        .constantFrom(...Object.keys(KEYS), 'numbers', 'words')
        .chain((table) =>
          fc.tuple(on(table, [...READS, READS[0], READS[0]], 8), on(table, WRITES, 4)),
        );
      const { hits } = cache.stats();
      const property = fc.asyncProperty(scripts, async ([reads, writes]) => {
        await reset();
        const all = (how) => Promise.all(reads.map((each) => how(...each)));
        await all(read);
        for (const write of writes) {
          await plain(...write);
          expect(await all(read)).toEqual(await all(plain));
        }
      });
      await fc.assert(property, { ...SEED, numRuns: Number(process.env.SLOTWISE_RUNS ?? 60) });
      expect(cache.stats().hits).toBeGreaterThan(hits);
    });
  });
}
