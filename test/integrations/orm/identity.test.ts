// Two connections share entries only if they are sure to get the same rows.
import { AsyncLocalStorage } from 'node:async_hooks';
import { CompiledQuery, Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { createCache } from 'slotwise/cache';
import { cached, kyselyCache } from 'slotwise/kysely';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listOptions } from '../../../dist/integrations/sql/connection-options.js';
import { scan } from '../../../dist/integrations/sql/scan.js';
import { APPS } from './apps/index.mjs';
import { startServers } from './fixture';

const { admin, redis } = await startServers('postgres');
await admin.query(`
  CREATE ROLE ada LOGIN; CREATE ROLE grace LOGIN; CREATE ROLE service LOGIN;
  CREATE ROLE helped LOGIN; CREATE ROLE published LOGIN;
  GRANT ALL ON authors, books TO PUBLIC;
  CREATE FUNCTION tenant() RETURNS text LANGUAGE sql AS $$ SELECT current_setting('app.tenant') $$;
  ALTER TABLE authors ENABLE ROW LEVEL SECURITY;
  CREATE POLICY by_role ON authors TO ada, grace USING (lower(name) = current_user);
  CREATE POLICY by_setting ON authors TO service
    USING (lower(name) = split_part(current_setting('app.tenant', true), '@', 1));
  CREATE POLICY by_function ON authors TO helped USING (lower(name) = tenant());
  CREATE POLICY by_table ON authors TO published USING (id IN (SELECT author_id FROM books))`);

async function open(name, connection, options, kind = 'postgres') {
  const errors = [];
  const onError = (error) => errors.push(error.message);
  const cache = createCache(redis, { timeout: 20_000, onError, ...options });
  const base = kind === 'postgres' ? admin.connection : {};
  const orm = await APPS[name].open({ kind, connection: { ...base, ...connection } }, cache);
  onTestFinished(orm.close);
  const names = async () => (await orm.authors()).map(({ name }) => name).join();
  return { ...orm, names, cache, errors };
}

const ADAPTERS = ['MikroORM 6', 'TypeORM 1', 'Sequelize 6', 'Drizzle', 'Kysely 0.28', 'Knex'];

describe.each([...ADAPTERS, 'Prisma 7'])('%s', (name) => {
  test('each role gets its own rows', async () => {
    const [ada, grace] = [await open(name, { user: 'ada' }), await open(name, { user: 'grace' })];
    for (const _ of ['miss', 'hit'])
      expect([await ada.names(), await grace.names()], _).toEqual(['Ada', 'Grace']);
    expect(grace.cache.stats()).toEqual({ hits: 1, misses: 1, errors: 0 });
  });

  test('a password is no part of a key', async () => {
    await (await open(name, { password: 'old' })).names();
    const rotated = await open(name, { password: 'new' });
    await rotated.names();
    expect(rotated.cache.stats()).toEqual({ hits: 1, misses: 0, errors: 0 });
  });
});

test.each(ADAPTERS)('%s: pools that differ by a setting get their own rows', async (name) => {
  for (const [user, isKnown] of [
    ['service', !name.startsWith('Kysely')],
    ['helped', false],
  ]) {
    const as = (tenant) => open(name, { user, options: `-c app.tenant=${tenant}` });
    const [ada, grace] = [await as('ada'), await as('grace')];
    for (const _ of ['miss', 'hit'])
      expect([await ada.names(), await grace.names()], _).toEqual(['Ada', 'Grace']);
    expect(grace.cache.stats().hits).toBe(isKnown ? 1 : 0);
    expect(grace.errors).toEqual(isKnown ? [] : [expect.stringContaining('a scope function')]);
  }
});

test('so do pools whose URLs differ only after an @', async () => {
  const { host, port, database } = admin.connection;
  for (const tenant of ['Ada', 'Grace']) {
    const options = `-c%20app.tenant%3D${tenant.toLowerCase()}@example.com`;
    const connectionString = `postgres://service:pw@${host}:${port}/${database}?options=${options}`;
    const { names, cache } = await open('Knex', { connectionString });
    expect([await names(), await names(), cache.stats().hits]).toEqual([tenant, tenant, 1]);
  }
});

test("a setting that a pool's hook makes for each request leaks no row", async () => {
  let tenant;
  const onReserveConnection = (connection) =>
    connection.executeQuery(CompiledQuery.raw(`SET app.tenant = '${tenant.toLowerCase()}'`));
  const pool = new pg.Pool({ ...admin.connection, user: 'service' });
  const dialect = new PostgresDialect({ pool, onReserveConnection });
  const db = new Kysely({
    dialect: kyselyCache(dialect, redis, { timeout: 20_000, onError() {} }),
  });
  onTestFinished(() => db.destroy());
  const query = db.selectFrom('authors').select('name').withPlugin(cached());
  for (tenant of ['Ada', 'Grace']) expect(await query.execute()).toEqual([{ name: tenant }]);
});

test('a read depends on the tables that its policy reads', async () => {
  const { names, sql, cache } = await open('Knex', { user: 'published' });
  expect([await names(), await names(), cache.stats().hits]).toEqual(['Ada', 'Ada', 1]);
  await sql('UPDATE books SET author_id = 2');
  expect(await names()).toBe('Grace');
});

test.each([
  ['MikroORM 6', ({ orm }) => orm.reconnect({ user: 'grace' })],
  [
    'TypeORM 1',
    async ({ source }) => {
      await source.destroy();
      await source.setOptions({ username: 'grace' }).initialize();
    },
  ],
])(
  '%s: an instance that connects anew gets the rows of its new session',
  async (name, reconnect) => {
    const app = await open(name, { user: 'ada' });
    expect(await app.names()).toBe('Ada');
    await reconnect(app);
    expect(await app.names()).toBe('Grace');
  },
);

test('a scope tells apart the tenants of one pool, and outside it nothing is cached', async () => {
  const tenants = new AsyncLocalStorage();
  const app = await open('Knex', { user: 'service' }, { scope: () => tenants.getStore() });
  // Used by one query at a time, a new pool keeps to one connection.
  const as = async (tenant) => {
    await app.sql(`SET app.tenant = ${tenant}`);
    return tenants.run(tenant, app.names);
  };
  for (const _ of ['miss', 'hit'])
    expect([await as('ada'), await as('grace'), await app.names()], _).toEqual([
      'Ada',
      'Grace',
      'Grace',
    ]);
  expect(app.cache.stats()).toEqual({ hits: 2, misses: 4, errors: 0 });
});

test.each(['TypeORM 1', 'Sequelize 6', 'Kysely 0.28', 'Knex'])(
  '%s: two databases in memory share nothing',
  async (name) => {
    for (const author of ['Ada', 'Grace']) {
      const app = await open(name, { filename: ':memory:' }, {}, 'sqlite');
      await app.sql(`CREATE TABLE authors AS SELECT 1 AS id, '${author}' AS name`);
      expect([await app.names(), await app.names()]).toEqual([author, author]);
      expect(app.cache.stats()).toEqual({ hits: 1, misses: 1, errors: 0 });
    }
  },
);

test('secrets are left out of the options, wherever they stand', () => {
  const options = {
    url: 'postgres://app:p@ss:hidden@db.example/shop?password=hidden&sslmode=require',
    dsn: "host=db password='hidden too' user=app",
    password: 'hidden',
    ssl: { key: 'hidden' },
    extra: { authToken: 'hidden', options: '-c search_path=b' },
  };
  expect(listOptions(options)).toEqual([
    '/dsn=host=db password user=app',
    '/extra/options=-c search_path=b',
    '/url=postgres://app@db.example/shop?password&sslmode=require',
  ]);
});

test.each([
  ['SET ROLE ada', true],
  ['SET SESSION search_path = b', true],
  ["SELECT set_config('app.tenant', $1, false)", true],
  ['SELECT 1; RESET ROLE', true],
  ['USE other', true],
  ['SET LOCAL ROLE ada', false],
  ["SELECT set_config('app.tenant', $1, true)", false],
  ['SET TRANSACTION ISOLATION LEVEL SERIALIZABLE', false],
  ['UPDATE authors SET name = 1', false],
])('%s outlasts its transaction: %s', (sql, lasts) => {
  expect(scan(sql).setsSession).toBe(lasts);
});
