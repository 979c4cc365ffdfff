// What only MikroORM 7 has. It runs with the contract, on a Node that can load it.
import { createCache } from 'slotwise/cache';
import { describe, expect, onTestFinished, test } from 'vitest';
import { load } from '../../support/other-majors/load.mjs';
import { APPS } from './apps/index.mjs';

export function mikroOrm7On({ admin, redis }) {
  async function open(connection, config) {
    const cache = createCache(redis, { timeout: 20_000 });
    const database = { ...admin, connection: { ...admin.connection, ...connection } };
    const app = await APPS['MikroORM 7'].open(database, cache, { config });
    onTestFinished(app.close);
    return { ...app, cache };
  }

  describe('MikroORM 7', () => {
    test('a write through its Kysely instance invalidates', async () => {
      const { orm, author } = await open();
      await author(1);
      await orm.em.fork().getKysely().updateTable('authors').set({ name: 'New' }).execute();
      expect((await author(1)).name).toBe('New');
    });

    test('a dialect in driverOptions is refused', async () => {
      const [{ PostgresDialect }, { default: pg }] = [await load('kysely'), await load('pg')];
      const driverOptions = new PostgresDialect({ pool: new pg.Pool(admin.connection) });
      const { rename } = await open({}, { driverOptions });
      await expect(rename(1, 'New')).rejects.toThrow('cannot see the writes');
      await expect(rename(1, 'New')).rejects.toThrow('cannot see the writes');
    });

    test.each([
      ['transaction', 0],
      ['connection', 2],
    ])('with sessionContext %s, each tenant gets its own rows', async (sessionContext, hits) => {
      await admin.query(`CREATE ROLE service LOGIN; GRANT ALL ON authors TO service;
        ALTER TABLE authors ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON authors USING (name = current_setting('app.tenant', true))`);
      onTestFinished(() =>
        admin.query(`ALTER TABLE authors DISABLE ROW LEVEL SECURITY; DROP POLICY own ON authors;
          DROP OWNED BY service; DROP ROLE service`),
      );
      const { RequestContext } = await load('@mikro-orm/core');
      const { orm, Author, cache } = await open({ user: 'service' }, { sessionContext });
      for (const tenant of ['Ada', 'Grace', 'Ada', 'Grace']) {
        const found = await RequestContext.create(orm.em, () => {
          orm.em.setSessionContext({ variables: { 'app.tenant': tenant } });
          return orm.em.find(Author, {}, { cache: true });
        });
        expect(found.map(({ name }) => name)).toEqual([tenant]);
      }
      expect(cache.stats()).toMatchObject({ hits, errors: 0 });
    });
  });
}
