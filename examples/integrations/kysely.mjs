// A query cache for Kysely. DATABASE_URL names a PostgreSQL in which it may make a table.
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { createClient } from 'slotwise';
import { createCache } from 'slotwise/cache';
import { cached, kyselyCache } from 'slotwise/kysely';
import { startLocalCluster } from 'slotwise/testing';

if (!process.env.DATABASE_URL) throw new Error('Set DATABASE_URL to a PostgreSQL URL.');
const cluster = await startLocalCluster();
const redis = createClient(cluster.url);
const cache = createCache(redis, { timeout: 2_000 });

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
const db = new Kysely({ dialect: kyselyCache(new PostgresDialect({ pool }), cache) });

const table = 'slotwise_example_authors';
await db.schema
  .createTable(table)
  .addColumn('id', 'integer', (column) => column.primaryKey())
  .addColumn('name', 'text')
  .execute();
await db.insertInto(table).values({ id: 1, name: 'Ada' }).execute();
const ada = db.selectFrom(table).select('name').where('id', '=', 1).withPlugin(cached());
const read = async () => (await ada.executeTakeFirst()).name;

console.log(await read(), await read()); // a miss, then a hit
await db.updateTable(table).set({ name: 'Augusta' }).where('id', '=', 1).execute();
console.log(await read(), cache.stats());

await db.schema.dropTable(table).execute();
await db.destroy();
await redis.close();
await cluster.stop();
