// SQLite has one connection, which all callers of an ORM share.
import { createCache } from 'slotwise/cache';
import { knexCache } from 'slotwise/knex';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../../support/fixtures';
import { APPS } from './apps/index.mjs';
import { connect } from './apps/knex.mjs';
import { startServers } from './fixture';

const { admin, redis, startApp } = await startServers('sqlite');

test.each(['TypeORM 1', 'TypeORM 0.3'])(
  '%s: a save stays atomic while an earlier commit is being invalidated',
  async (name) => {
    const app = await startApp((redis, options) =>
      APPS[name].open(admin, createCache(redis, options)),
    );
    onTestFinished(app.stop);
    const { manager } = app.orm.source;
    await app.orm.author(1);
    for (const relay of app.network.relays) relay.hold();
    const earlier = app.orm.retitle(1, 'Sketch');
    await until(() => app.redis.stats().pending > 0);
    const pending = app.redis.stats().pending;
    const halfGood = manager.save('Author', [
      { id: 1, name: 'Half' },
      { id: 2, name: () => 'NULL' },
    ]);
    const refused = expect(halfGood).rejects.toThrow('NOT NULL');
    await until(() => app.redis.stats().pending > pending);
    for (const relay of app.network.relays) relay.release();
    await Promise.all([earlier, refused]);
    expect((await app.orm.author(1)).name).toBe('Ada');
  },
);

function knexWithCache() {
  const knex = connect(admin);
  onTestFinished(() => knex.destroy());
  return { knex, cache: knexCache(knex, redis, { timeout: 20_000 }) };
}

test('Knex: a transaction that could not begin holds no later write back', async () => {
  const { knex } = knexWithCache();
  const ada = () => knex('authors').where({ id: 1 });
  await knex.raw('BEGIN');
  await expect(knex.transaction(async () => {})).rejects.toThrow('within a transaction');
  await knex.raw('ROLLBACK');
  const other = knexWithCache().knex;
  const name = async () => (await other('authors').where({ id: 1 }).first().cache()).name;
  await name();
  await ada().update({ name: 'Augusta' });
  expect(await name()).toBe('Augusta');
});

test('keys that differ only by case can be two rows', async () => {
  const { knex } = knexWithCache();
  const uuid = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
  await knex.raw('CREATE TABLE uuids (id uuid PRIMARY KEY)');
  const both = () => knex('uuids').whereIn('id', [uuid, uuid.toUpperCase()]).cache();
  await knex('uuids').insert({ id: uuid });
  await both();
  await knex('uuids').insert({ id: uuid.toUpperCase() });
  expect(await both()).toHaveLength(2);
});
