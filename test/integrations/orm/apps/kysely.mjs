import { cached, kyselyCache } from 'slotwise/kysely';

export async function dialectOf({ load, sqlite }, { kind, connection }) {
  const { PostgresDialect, MysqlDialect, SqliteDialect } = await load('kysely');
  const { default: driver } = await load({ postgres: 'pg', mysql: 'mysql2', sqlite }[kind]);
  if (kind === 'postgres') return new PostgresDialect({ pool: new driver.Pool(connection) });
  if (kind === 'mysql') return new MysqlDialect({ pool: driver.createPool(connection) });
  return new SqliteDialect({ database: new driver(connection.filename) });
}

export async function open(variant, database, cache) {
  const { Kysely, sql } = await variant.load('kysely');
  const dialect = await dialectOf(variant, database);
  const kysely = new Kysely({ dialect: cache ? kyselyCache(dialect, cache) : dialect });
  const from = (db, table) => db.selectFrom(table).withPlugin(cached());

  async function savepoint(db, work) {
    await sql`savepoint inner_part`.execute(db);
    try {
      return await work(on(db));
    } catch (error) {
      await sql`rollback to savepoint inner_part`.execute(db);
      throw error;
    }
  }
  const on = (db) => ({
    author: (id) => from(db, 'authors').selectAll().where('id', '=', id).executeTakeFirst(),
    authors: () => from(db, 'authors').select(['id', 'name']).execute(),
    async bookWithAuthor(id) {
      const { title, name } = await from(db, 'books')
        .innerJoin('authors', 'authors.id', 'author_id')
        .select(['title', 'name'])
        .where('books.id', '=', id)
        .executeTakeFirst();
      return { title, author: { name } };
    },
    rename: (id, name) => db.updateTable('authors').set({ name }).where('id', '=', id).execute(),
    retitle: (id, title) => db.updateTable('books').set({ title }).where('id', '=', id).execute(),
    addAuthor: (id, name) => db.insertInto('authors').values({ id, name }).execute(),
    removeAuthor: (id) => db.deleteFrom('authors').where('id', '=', id).execute(),
    transaction: (work) =>
      db.isTransaction ? savepoint(db, work) : db.transaction().execute((trx) => work(on(trx))),
  });
  return {
    ...on(kysely),
    sql: (text) => sql.raw(text).execute(kysely),
    close: () => kysely.destroy(),
  };
}
