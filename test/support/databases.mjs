// The databases of the ORM tests. Each has `connection`, `query(sql)` and `stop()`.
import { startMysql } from './mysql.mjs';
import { startPostgres } from './postgres.mjs';
import { startSqlite } from './sqlite.mjs';

const STARTERS = { postgres: startPostgres, mysql: startMysql, sqlite: startSqlite };
const TYPES = {
  postgres: ['timestamptz', 'bytea, notes jsonb'],
  mysql: ['datetime(3)', 'blob'],
  sqlite: ['datetime', 'blob'],
};

export const KINDS = Object.keys(STARTERS);

/** Starts a database that has the tables `authors` and `books`. */
export async function startDatabase(kind) {
  const database = await STARTERS[kind]();
  const [time, bytes] = TYPES[kind];
  await database.query(`
    CREATE TABLE authors (id integer PRIMARY KEY, name text NOT NULL, born ${time}, readers bigint, fee numeric(30, 10), photo ${bytes});
    CREATE TABLE books (id integer PRIMARY KEY, title text NOT NULL, author_id integer NOT NULL, FOREIGN KEY (author_id) REFERENCES authors (id))`);
  return { ...database, kind };
}
