// A short run of each adapter. `npm run stale-reads` runs every version on every database.
import { afterAll, expect, test } from 'vitest';
import { KINDS, startDatabase } from '../../support/databases.mjs';
import { SEED, sharedCluster } from '../../support/fixtures';
import { checkReads } from './stale-reads/check.mjs';

const [cluster, ...started] = await Promise.all([sharedCluster(), ...KINDS.map(startDatabase)]);
afterAll(() => Promise.all(started.map((database) => database.stop())));

function check(name, kind, options) {
  const database = started[KINDS.indexOf(kind)];
  return checkReads({ name, database, cluster, writes: 25, ...SEED, ...options });
}

test.each([
  ['Prisma 7', 'postgres'],
  ['MikroORM 7', 'mysql'],
  ['TypeORM 1', 'sqlite'],
  ['Sequelize 6', 'mysql'],
  ['Drizzle', 'sqlite'],
  ['Kysely 0.28', 'postgres'],
  ['Knex', 'mysql'],
])('%s on %s gives no read that is older than a commit', async (name, kind) => {
  const { wrong, errors, hits } = await check(name, kind);
  expect([...wrong.slice(0, 5), ...errors]).toEqual([]);
  expect(hits).toBeGreaterThan(0);
});

test('nor does a mix of this build and the released one', async () => {
  const { wrong, errors, hits } = await check('TypeORM 1', 'postgres', { released: 1 });
  expect([...wrong.slice(0, 5), ...errors]).toEqual([]);
  expect(hits).toBeGreaterThan(0);
});

test('the checker catches a cache that does not invalidate', async () => {
  const { wrong } = await check('Knex', 'postgres', { invalidates: false });
  expect(wrong.length).toBeGreaterThan(0);
});
