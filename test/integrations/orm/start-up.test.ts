// An ORM that lacks a method which its adapter wraps is refused, since its writes could go unseen.
import { MikroORM } from '@mikro-orm/postgresql';
import { drizzle } from 'drizzle-orm/node-postgres';
import knexOf from 'knex';
import { Sequelize } from 'sequelize';
import { createClient } from 'slotwise';
import { drizzleCache } from 'slotwise/drizzle';
import { knexCache } from 'slotwise/knex';
import { mikroOrmCache } from 'slotwise/mikro-orm';
import { prismaCache } from 'slotwise/prisma';
import { sequelizeCache } from 'slotwise/sequelize';
import { typeormCache } from 'slotwise/typeorm';
import { DataSource } from 'typeorm';
import { afterAll, expect, test } from 'vitest';
import { sharedCluster } from '../../support/fixtures';
import { clientClass } from './apps/prisma.mjs';

const redis = createClient((await sharedCluster({ shards: 1 })).url);
afterAll(() => redis.destroy());

const CHANGES = {
  async 'Prisma: its engine has no method transaction'() {
    const { PrismaLibSql } = await import('@prisma/adapter-libsql');
    const PrismaClient = await clientClass('peers', 'sqlite');
    const prisma = new PrismaClient({ adapter: new PrismaLibSql({ url: ':memory:' }) });
    prisma._engine.transaction = undefined;
    prisma.$extends(prismaCache(redis));
  },
  'MikroORM: its connection has no method executeQuery'() {
    const renamed = { register: ({ driver }) => (driver.connection.executeQuery = undefined) };
    const discovery = { warnWhenNoEntities: false };
    MikroORM.initSync({ dbName: 'app', discovery, extensions: [renamed, mikroOrmCache(redis)] });
  },
  async 'TypeORM: its query runners do not come from its driver'() {
    const source = new DataSource({ type: 'postgres' });
    const createRunner = source.driver.createQueryRunner.bind(source.driver);
    source.createQueryRunner = () => createRunner('master');
    await typeormCache(redis)(source).connect();
  },
  'Sequelize: a query has no method handleSelectQuery'() {
    const sequelize = new Sequelize({ dialect: 'postgres' });
    sequelize.dialect.Query = class {};
    sequelizeCache(sequelize, redis);
  },
  'Drizzle: its queries do not pass queryWithCache'() {
    const db = drizzle.mock();
    db.session.prepareQuery = () => ({ execute: async () => {} });
    drizzleCache(redis).attach(db);
  },
  'Knex: its client has no method runner'() {
    const knex = knexOf({ client: 'pg' });
    knex.client.runner = undefined;
    knexCache(knex, redis);
  },
};

test.each(Object.entries(CHANGES))('%s', async (title, setUp) => {
  await expect(async () => setUp()).rejects.toThrow(`could miss writes: ${title.split(': ')[1]}`);
});
