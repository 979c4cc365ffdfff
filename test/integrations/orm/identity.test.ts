// Two connections share entries only if they are sure to get the same rows.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createCache } from 'slotwise/cache';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listOptions } from '../../../dist/integrations/sql/connection-options.js';
import { scan } from '../../../dist/integrations/sql/scan.js';
import { APPS } from './apps/index.mjs';
import { startServers } from './fixture';

const { admin, redis } = await startServers('postgres');
await admin.query(`
  CREATE ROLE ada LOGIN; CREATE ROLE grace LOGIN; CREATE ROLE service LOGIN;
  GRANT ALL ON authors TO ada, grace, service;
  ALTER TABLE authors ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON authors
    USING (lower(name) IN (current_user, current_setting('app.tenant', true)))`);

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

test.each(ADAPTERS)('%s: a setting that a policy reads is part of the key', async (name) => {
  const as = (tenant) => open(name, { user: 'service', options: `-c app.tenant=${tenant}` });
  expect([await (await as('ada')).names(), await (await as('grace')).names()]).toEqual([
    'Ada',
    'Grace',
  ]);
});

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
    url: 'postgres://app:p@ss/hidden@db.example/shop?password=hidden&sslmode=require',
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
