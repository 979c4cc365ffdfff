import Libsql from 'libsql';
import { typeormCache } from 'slotwise/typeorm';

const TYPES = {
  postgres: ['timestamptz', 'bytea'],
  mysql: ['datetime', 'blob'],
  sqlite: ['datetime', 'blob'],
};

export async function open({ name }, { kind, connection }, cache, { usual } = {}) {
  const { DataSource, EntitySchema } = await import(name);
  const [time, bytes] = TYPES[kind];
  const id = { type: 'integer', primary: true };
  const optional = (type) => ({ type, nullable: true });
  const entities = [
    {
      name: 'Author',
      tableName: 'authors',
      columns: {
        id,
        name: { type: 'text' },
        born: optional(time),
        readers: optional('bigint'),
        fee: optional('numeric'),
        photo: optional(bytes),
      },
    },
    {
      name: 'Book',
      tableName: 'books',
      columns: { id, title: { type: 'text' } },
      relations: {
        author: { type: 'many-to-one', target: 'Author', joinColumn: { name: 'author_id' } },
      },
    },
  ];
  const { user: username, options, filename, ...address } = connection;
  const builtIn = usual && { type: 'ioredis/cluster', options: [usual.seed], duration: usual.ttl };
  const source = await new DataSource({
    ...(kind === 'sqlite'
      ? { type: 'better-sqlite3', database: filename, driver: Libsql }
      : { type: kind, ...address, username, extra: options && { options } }),
    entities: entities.map((entity) => new EntitySchema(entity)),
    cache: cache ? { provider: typeormCache(cache) } : builtIn,
  }).initialize();
  const on = (em) => ({
    author: (id) => em.findOne('Author', { where: { id }, cache: true }),
    authors: () => em.find('Author', { select: { id: true, name: true }, cache: true }),
    bookWithAuthor: (id) =>
      em.findOne('Book', { where: { id }, relations: { author: true }, cache: true }),
    rename: (id, name) => em.update('Author', id, { name }),
    retitle: (id, title) => em.save('Book', { id, title }),
    addAuthor: (id, name) => em.insert('Author', { id, name }),
    removeAuthor: (id) => em.delete('Author', id),
    transaction: (work) => em.transaction((tx) => work(on(tx))),
  });
  return {
    ...on(source.manager),
    source,
    sql: (text) => source.query(text),
    close: () => source.destroy(),
  };
}
