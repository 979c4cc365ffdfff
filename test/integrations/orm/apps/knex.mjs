import knexOf from 'knex';
import BetterSqlite from 'knex/lib/dialects/better-sqlite3/index.js';
import Libsql from 'libsql';
import { knexCache } from 'slotwise/knex';

/** libsql has better-sqlite3's interface, and needs no build. */
class LibsqlClient extends BetterSqlite {
  _driver() {
    return Libsql;
  }
}

export function connect({ kind, connection }, options) {
  const client = { postgres: 'pg', mysql: 'mysql2' }[kind] ?? LibsqlClient;
  return knexOf({ client, connection: { ...connection }, useNullAsDefault: true, ...options });
}

export function open(_, database, cache) {
  const knex = connect(database);
  if (cache) knexCache(knex, cache);
  const cached = (query) => (cache ? query.cache() : query);
  const on = (db) => ({
    author: (id) => cached(db('authors').where({ id }).first()),
    authors: () => cached(db('authors').select('id', 'name')),
    async bookWithAuthor(id) {
      const books = db('books').join('authors', 'authors.id', 'author_id');
      const { title, name } = await cached(books.where('books.id', id).first('title', 'name'));
      return { title, author: { name } };
    },
    rename: (id, name) => db('authors').where({ id }).update({ name }),
    retitle: (id, title) => db('books').where({ id }).update({ title }),
    addAuthor: (id, name) => db('authors').insert({ id, name }),
    removeAuthor: (id) => db('authors').where({ id }).delete(),
    transaction: (work) => db.transaction((trx) => work(on(trx))),
  });
  return { ...on(knex), sql: (text) => knex.raw(text), close: () => knex.destroy() };
}
