import { eq, sql } from 'drizzle-orm';
import { drizzleCache } from 'slotwise/drizzle';

/** Each gives the tables' builders, the driver's client, and the module that takes it. */
const DRIVERS = {
  async postgres({ options, ...connection }, { postgresJs }) {
    const core = await import('drizzle-orm/pg-core');
    const { default: driver } = await import(postgresJs ? 'postgres' : 'pg');
    const client = postgresJs
      ? driver({ ...connection, max: 4, connection: { options }, onnotice() {} })
      : new driver.Pool({ ...connection, options });
    const columns = { int: core.integer, born: core.timestamp({ withTimezone: true }) };
    return [
      { ...core, ...columns, table: core.pgTable },
      client,
      postgresJs ? 'postgres-js' : 'node-postgres',
    ];
  },
  async mysql(connection) {
    const core = await import('drizzle-orm/mysql-core');
    const client = (await import('mysql2/promise')).createPool(connection);
    return [{ ...core, born: core.datetime({ fsp: 3 }), table: core.mysqlTable }, client, 'mysql2'];
  },
  async sqlite({ filename }) {
    const core = await import('drizzle-orm/sqlite-core');
    const client = (await import('@libsql/client')).createClient({ url: `file:${filename}` });
    return [
      { ...core, born: core.text(), photo: core.blob({ mode: 'buffer' }), table: core.sqliteTable },
      client,
      'libsql',
    ];
  },
};

export async function open(variant, { kind, connection }, cache, options) {
  const [core, client, module] = await DRIVERS[kind](connection, variant);
  const { table, int, text, born, photo } = core;
  const authors = table('authors', {
    id: int().primaryKey(),
    name: text(),
    born,
    ...(photo && { photo }),
  });
  const books = table('books', {
    id: int().primaryKey(),
    title: text(),
    authorId: int('author_id').references(() => authors.id),
  });
  const { drizzle } = await import(`drizzle-orm/${module}`);
  const db = drizzle(client, { schema: { authors, books }, mode: 'default' });
  if (cache) drizzleCache(cache, { global: options?.global }).attach(db);
  const on = (db) => ({
    author: async (id) =>
      (await db.select().from(authors).where(eq(authors.id, id)).$withCache())[0],
    authors: () => db.select({ id: authors.id, name: authors.name }).from(authors).$withCache(),
    async bookWithAuthor(id) {
      const [book] = await db
        .select({ title: books.title, author: { name: authors.name } })
        .from(books)
        .innerJoin(authors, eq(authors.id, books.authorId))
        .where(eq(books.id, id))
        .$withCache();
      return book;
    },
    rename: (id, name) => db.update(authors).set({ name }).where(eq(authors.id, id)),
    retitle: (id, title) => db.update(books).set({ title }).where(eq(books.id, id)),
    addAuthor: (id, name) => db.insert(authors).values({ id, name }),
    removeAuthor: (id) => db.delete(authors).where(eq(authors.id, id)),
    transaction: (work) => db.transaction((tx) => work(on(tx))),
  });
  return {
    ...on(db),
    db,
    sql: (text) => (db.execute ?? db.run).call(db, sql.raw(text)),
    close: () => (client.end ?? client.close).call(client),
  };
}
