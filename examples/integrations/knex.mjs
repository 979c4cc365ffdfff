// A query cache for Knex. DATABASE_URL names a PostgreSQL in which it may make a table.
import knexOf from 'knex';
import { createClient } from 'slotwise';
import { knexCache } from 'slotwise/knex';
import { startLocalCluster } from 'slotwise/testing';

if (!process.env.DATABASE_URL) throw new Error('Set DATABASE_URL to a PostgreSQL URL.');
const cluster = await startLocalCluster();
const redis = createClient(cluster.url);

const knex = knexOf({ client: 'pg', connection: process.env.DATABASE_URL });
const cache = knexCache(knex, redis, { timeout: 2_000 });

const table = 'slotwise_example_authors';
await knex.schema.createTable(table, (columns) => {
  columns.integer('id').primary();
  columns.text('name');
});
await knex(table).insert({ id: 1, name: 'Ada' });
const read = async () => (await knex(table).where({ id: 1 }).first().cache()).name;

console.log(await read(), await read()); // a miss, then a hit
await knex(table).where({ id: 1 }).update({ name: 'Augusta' });
console.log(await read(), cache.stats());

await knex.schema.dropTable(table);
await knex.destroy();
await redis.close();
await cluster.stop();
