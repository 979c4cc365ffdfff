// A real database and a real cluster, and applications that reach them through relays.
import { createClient } from 'slotwise';
import { afterAll, beforeEach, expect } from 'vitest';
import { startDatabase } from '../../support/databases.mjs';
import { sharedCluster } from '../../support/fixtures';
import { Relay, relayAll } from '../../support/relay.mjs';

const STMT_EXECUTE = 0x17;
const ADA = {
  postgres: `'1990-12-10T08:00:00.123Z', 9007199254740993, 12345678901234567890.5, '\\x00ff', '{"tags": ["a"]}'`,
  mysql: `'1990-12-10 08:00:00.123', 9007199254740993, 12345678901234567890.5, x'00ff'`,
  sqlite: `'1990-12-10 08:00:00.123', 5000000000, 1.5, x'00ff'`,
};

/** Pools also open, check and close connections by themselves. */
const IS_QUERY = {
  postgres: (chunk) => chunk.length > 5 || chunk[0] === 'S'.charCodeAt(0),
  mysql: (chunk) => chunk[4] === STMT_EXECUTE || /authors|books/.test(chunk),
};

/** Another way into a database, which counts the bytes of its queries. SQLite has none. */
export async function relayed({ kind, connection }) {
  if (connection.filename) return { connection, bytesSent: () => 0 };
  const relay = await Relay.to(connection);
  let bytes = 0;
  relay.onRequest = (chunk) => {
    if (IS_QUERY[kind](chunk)) bytes += chunk.length;
    return chunk;
  };
  return { relay, connection: { ...connection, port: relay.port }, bytesSent: () => bytes };
}

/** Before each test, the tables hold Ada, Grace and Ada's book, and the cluster is empty. */
export async function startServers(kind) {
  const [cluster, admin] = await Promise.all([sharedCluster(), startDatabase(kind)]);
  afterAll(() => admin.stop());
  const database = { kind, ...(await relayed(admin)) };
  afterAll(() => database.relay?.close());
  const redis = createClient(cluster.url, { timeout: 20_000 });
  afterAll(() => redis.destroy());
  const rows = `
    ${kind === 'postgres' ? 'TRUNCATE books, authors' : 'DELETE FROM books; DELETE FROM authors'};
    INSERT INTO authors VALUES (1, 'Ada', ${ADA[kind]});
    INSERT INTO authors (id, name) VALUES (2, 'Grace');
    INSERT INTO books VALUES (1, 'Notes', 1)`;
  beforeEach(() => Promise.all([admin.query(rows), redis.flushall()]));

  /** One process's worth of connections. `open` gets a client and the options for its cache. */
  async function startApp(open, timeout = 20_000) {
    const network = await relayAll(cluster);
    const redis = createClient(network.seeds, { mapAddress: network.mapAddress });
    const errors = [];
    const orm = await open(redis, { timeout, onError: (error) => errors.push(error) });
    const stop = async () => {
      await orm.close();
      redis.destroy();
      network.close();
    };
    return { orm, redis, network, errors, database, stop };
  }
  return { cluster, admin, database, redis, startApp };
}

/** The result of a read that must not reach the database. */
export async function cached(app, read) {
  const [bytes, stats] = [app.database.bytesSent(), app.orm.cache?.stats()];
  const result = await read();
  expect(app.database.bytesSent() - bytes, 'bytes sent to the database').toBe(0);
  if (stats) {
    expect(app.orm.cache.stats().misses, 'misses').toBe(stats.misses);
    expect(app.orm.cache.stats().hits, 'hits').toBeGreaterThan(stats.hits);
  }
  return result;
}

/** Two applications on PostgreSQL, for the tests of what only one ORM has. */
export async function twoApps(open) {
  const { admin, database, cluster, startApp } = await startServers('postgres');
  const start = () =>
    startApp((redis, cacheOptions) => open({ postgres: database.connection, redis, cacheOptions }));
  const [first, second] = await Promise.all([start(), start()]);
  afterAll(() => Promise.all([first.stop(), second.stop()]));
  // Their tests also use other instances, whose caches have counts of their own.
  const unqueried = ({ database }, read) => cached({ database, orm: {} }, read);
  return { first, second, postgres: admin, cluster, cached: unqueried };
}
