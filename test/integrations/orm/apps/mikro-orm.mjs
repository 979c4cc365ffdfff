import { mikroOrmCache } from 'slotwise/mikro-orm';

async function usualCache({ seed, ttl }) {
  const [{ RedisCacheAdapter }, { Cluster }] = await Promise.all([
    import('mikro-orm-cache-adapter-redis'),
    import('ioredis'),
  ]);
  return {
    adapter: RedisCacheAdapter,
    expiration: ttl,
    options: { client: new Cluster([seed]) },
  };
}

export async function open({ load, sqlite }, { kind, connection }, cache, { usual, config } = {}) {
  const driver = { postgres: 'postgresql', mysql: 'mysql', sqlite }[kind];
  const { MikroORM, EntitySchema } = await load(`@mikro-orm/${driver}`);
  const id = { type: 'integer', primary: true };
  const optional = (type) => ({ type, nullable: true });
  const Author = new EntitySchema({
    name: 'Author',
    tableName: 'authors',
    properties: {
      id,
      name: { type: 'text' },
      born: optional('datetime'),
      readers: optional('bigint'),
      fee: optional('decimal'),
      photo: optional('blob'),
    },
  });
  const Book = new EntitySchema({
    name: 'Book',
    tableName: 'books',
    properties: { id, title: { type: 'text' }, author: { kind: 'm:1', entity: () => Author } },
  });
  const { database, filename, options, ...address } = connection;
  const settings = sqlite === 'libsql' ? { connection: { options } } : { options };
  const orm = await MikroORM.init({
    ...address,
    dbName: database ?? filename,
    ...(options && { driverOptions: settings }),
    entities: [Author, Book],
    extensions: cache ? [mikroOrmCache(cache)] : [],
    ...(usual && { resultCache: await usualCache(usual) }),
    metadataCache: { enabled: false },
    ...config,
  });
  const cached = { cache: Boolean(cache ?? usual) };
  const plain = (entity) => entity && { ...entity };
  // A fork for each call, so that the identity map does not answer in the cache's place.
  const on = (parent) => {
    const em = () => parent.fork({ keepTransactionContext: true, disableContextResolution: true });
    return {
      author: (id) => em().findOne(Author, id, cached).then(plain),
      authors: () => em().find(Author, {}, { ...cached, fields: ['name'] }),
      async bookWithAuthor(id) {
        const { title, author } = await em().findOne(Book, id, { ...cached, populate: ['author'] });
        return { title, author: { name: author.name } };
      },
      rename: (id, name) => em().nativeUpdate(Author, id, { name }),
      async retitle(id, title) {
        const own = em();
        (await own.findOne(Book, id)).title = title;
        await own.flush();
      },
      addAuthor: (id, name) => em().insert(Author, { id, name }),
      removeAuthor: (id) => em().nativeDelete(Author, id),
      transaction: (work) => em().transactional((tx) => work(on(tx))),
    };
  };
  return {
    ...on(orm.em),
    orm,
    Author,
    sql: (text) => orm.em.fork().execute(text),
    close: () => orm.close(),
  };
}
