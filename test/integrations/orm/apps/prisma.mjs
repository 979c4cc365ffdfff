import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { prismaCache } from 'slotwise/prisma';

const schemaOf = (provider, needsUrl) => `
generator client {
  provider   = "prisma-client-js"
  output     = "."
  engineType = "client"
}
datasource db {
  provider = "${provider}"
  ${needsUrl ? 'url = env("UNUSED_URL")' : ''}
}
model Author {
  id      Int       @id
  name    String
  born    DateTime?
  readers BigInt?
  photo   Bytes?
  books   Book[]
  @@map("authors")
}
model Book {
  id       Int    @id
  title    String
  authorId Int    @map("author_id")
  author   Author @relation(fields: [authorId], references: [id])
  @@map("books")
}`;

/** Generates a client once, among the packages of its version of Prisma. */
export async function clientClass(folder, kind) {
  const modules = fileURLToPath(
    new URL(`../../../support/${folder}/node_modules/`, import.meta.url),
  );
  const require = createRequire(modules);
  const { version } = require('prisma/package.json');
  const schema = schemaOf(kind === 'postgres' ? 'postgresql' : kind, version.startsWith('6.'));
  const parent = join(modules, '.generated');
  const target = join(
    parent,
    createHash('sha1')
      .update(version + schema)
      .digest('hex'),
  );
  if (!existsSync(target)) {
    mkdirSync(parent, { recursive: true });
    const work = mkdtempSync(join(parent, 'work-'));
    writeFileSync(join(work, 'app.prisma'), schema);
    // Generating runs no engine, but would download them unless a file stands in.
    const env = {
      ...process.env,
      CHECKPOINT_DISABLE: '1',
      PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      PRISMA_QUERY_ENGINE_LIBRARY: process.execPath,
    };
    const args = [join(modules, 'prisma/build/index.js'), 'generate', '--schema', 'app.prisma'];
    await promisify(execFile)(process.execPath, args, { cwd: work, env });
    // Another process may have been faster.
    if (existsSync(target)) rmSync(work, { recursive: true });
    else renameSync(work, target);
  }
  return require(target).PrismaClient;
}

async function adapterOf(load, { kind, connection }) {
  if (kind === 'mysql') {
    const { PrismaMariaDb } = await load('@prisma/adapter-mariadb');
    return new PrismaMariaDb({ ...connection, connectionLimit: 4 });
  }
  if (kind === 'sqlite') {
    const { PrismaLibSql, PrismaLibSQL } = { ...(await load('@prisma/adapter-libsql')) };
    return new (PrismaLibSql ?? PrismaLibSQL)({ url: `file:${connection.filename}` });
  }
  // Prisma names the schema in each query, so the search path would change nothing.
  const { options, ...address } = connection;
  const schema = /search_path=(\w+)/.exec(options)?.[1];
  return new (await load('@prisma/adapter-pg')).PrismaPg(address, { schema });
}

export async function open({ load, folder }, database, cache) {
  const PrismaClient = await clientClass(folder, database.kind);
  const base = new PrismaClient({
    adapter: await adapterOf(load, database),
    transactionOptions: { maxWait: 20_000, timeout: 20_000 },
  });
  const prisma = cache ? base.$extends(prismaCache(cache)) : base;
  const cached = (model) => (cache ? model.withCache() : model);
  const on = (db) => ({
    author: (id) => cached(db.author).findUnique({ where: { id } }),
    authors: () => cached(db.author).findMany({ select: { id: true, name: true } }),
    bookWithAuthor: (id) =>
      cached(db.book).findUnique({ where: { id }, include: { author: true } }),
    rename: (id, name) => db.author.update({ where: { id }, data: { name } }),
    retitle: (id, title) => db.book.update({ where: { id }, data: { title } }),
    addAuthor: (id, name) => db.author.create({ data: { id, name } }),
    removeAuthor: (id) => db.author.delete({ where: { id } }),
    transaction: (work) => db.$transaction((tx) => work(on(tx))),
  });
  return {
    ...on(prisma),
    sql: (text) => prisma.$executeRawUnsafe(text),
    close: () => prisma.$disconnect(),
  };
}
