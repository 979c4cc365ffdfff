// One small application for each ORM, set up as a user would. The contract, the stale-read checker and
// the benchmark all drive these.
//
// `open({ kind, connection }, cache)` connects to a database from `startDatabase`, and gives:
//
// - `author(id)`, `authors()`, `bookWithAuthor(id)`: cached reads
// - `rename(id, name)`, `retitle(id, title)`, `addAuthor(id, name)`, `removeAuthor(id)`: writes
// - `transaction(async (tx) => …)`: `tx` has all of those, and its `transaction` is a savepoint
// - `sql(text)`: raw SQL on the pool
// - `close()`
//
// With no `cache` it runs without one, or with the ORM's `usual` one if a third argument has that.
// On PostgreSQL, `connection.options` holds the session's settings.
import { load as other } from '../../../support/other-majors/load.mjs';
import { load as peer } from '../../../support/peers/load.mjs';

const ALL = ['postgres', 'mysql', 'sqlite'];

const app = (file, variant, more) => ({
  kinds: ALL,
  open: async (...args) =>
    (await import(/* @vite-ignore */ `./${file}.mjs`)).open(variant, ...args),
  ...more,
});

export const APPS = {
  'Prisma 7': app('prisma', { load: peer, folder: 'peers' }),
  'Prisma 6': app('prisma', { load: other, folder: 'other-majors' }, { hasSavepoints: false }),
  'MikroORM 7': app('mikro-orm', { load: other, sqlite: 'sqlite' }, { needsNode22: true }),
  'MikroORM 6': app('mikro-orm', { load: peer, sqlite: 'libsql' }),
  'TypeORM 1': app('typeorm', { name: 'typeorm' }),
  'TypeORM 0.3': app('typeorm', { name: 'typeorm03' }),
  'Sequelize 6': app('sequelize'),
  Drizzle: app('drizzle', {}),
  'Drizzle with postgres': app(
    'drizzle',
    { postgresJs: true },
    { kinds: ['postgres'], takesRawBegin: false },
  ),
  'Kysely 0.29': app('kysely', { load: other, sqlite: 'better-sqlite3' }, { needsNode22: true }),
  'Kysely 0.28': app('kysely', { load: peer, sqlite: 'libsql' }),
  Knex: app('knex'),
};

export const namesOn = (kind) =>
  Object.keys(APPS).filter((name) => APPS[name].kinds.includes(kind));
export const runsHere = (name) => !APPS[name].needsNode22 || parseInt(process.versions.node) >= 22;
