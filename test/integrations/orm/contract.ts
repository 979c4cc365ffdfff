// What every ORM adapter must do, on each database, against a real cluster.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { createCache } from 'slotwise/cache';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { callsOf, collect, range, until } from '../../support/fixtures';
import { runtimeOf } from '../../support/runtimes.mjs';
import { APPS, namesOn, runsHere } from './apps/index.mjs';
import { cached, startServers } from './fixture';
import { mikroOrm7On } from './mikro-orm-7';
import { rowsOn } from './rows';

const RAW_WRITES = {
  postgres: [
    ["UPDATE authors SET name = 'New' WHERE name <> 'x\\'", 'New'],
    ["DO $$ BEGIN UPDATE authors SET name = 'New'; END $$", 'New'],
    ['TRUNCATE authors CASCADE', undefined],
  ],
  mysql: [
    [
      "UPDATE books JOIN authors ON author_id = authors.id SET name = 'New' WHERE books.id = 1",
      'New',
    ],
    [
      "# it's\nINSERT INTO authors (id, name) VALUES (1, 'x') ON DUPLICATE KEY UPDATE name = 'New'",
      'New',
    ],
  ],
  sqlite: [["REPLACE INTO authors (id, name) VALUES (1, 'New')", 'New']],
};

/** Runs the contract for every adapter. Those that need a newer Node run in one. */
export async function contractOn(kind) {
  const servers = await startServers(kind);
  const names = process.env.SLOTWISE_ORMS?.split(',') ?? namesOn(kind);
  for (const name of names.filter(runsHere))
    describe(`${name} on ${kind}`, () => ormContract(APPS[name], servers));

  if (kind === 'postgres' && names.filter(runsHere).includes('MikroORM 7')) mikroOrm7On(servers);
  if (process.env.SLOTWISE_ORMS === undefined) rowsOn(servers);

  const newer = names.filter((name) => !runsHere(name));
  if (newer.length === 0) return;
  test(`${newer.join(' and ')} keep the contract on Node 26`, { timeout: 300_000 }, async () => {
    const args = ['node_modules/vitest/vitest.mjs', 'run', `orm/on-${kind}`];
    const env = { ...process.env, SLOTWISE_ORMS: newer.join(), NO_COLOR: '1' };
    const { stdout } = await promisify(execFile)(runtimeOf('node', 26), args, { env });
    expect(stdout).toMatch(/Tests +[1-9]\d+ passed/);
  });
}

function ormContract(app, { cluster, admin, database, startApp }) {
  const { open, hasSavepoints = true, takesRawBegin = true } = app;
  const { kind } = database;
  const start = (timeout, { connection, ...more } = {}) =>
    startApp(async (redis, options) => {
      const cache = createCache(redis, { ...options, ...more });
      const target = { kind, connection: { ...database.connection, ...connection } };
      return { ...(await open(target, cache)), cache };
    }, timeout);
  async function ownApp(options, timeout) {
    const app = await start(timeout, options);
    onTestFinished(app.stop);
    return app;
  }
  let first, second;
  beforeAll(async () => {
    first = await start();
    second = await start();
    // Each asks the database about itself once.
    for (const { orm } of [first, second]) await orm.author(1);
  });
  afterAll(() => Promise.all([first?.stop(), second?.stop()]));

  const nameIn = async ({ orm }, id) => (await orm.author(id))?.name;
  const namesOf = (id) => Promise.all([first, second].map((app) => nameIn(app, id)));
  const listed = async () => (await second.orm.authors()).map(({ name }) => name).sort();

  test('the second read makes no query, and equals the first in value and type', async () => {
    for (const read of [
      () => first.orm.author(1),
      () => first.orm.author(2),
      () => first.orm.author(9),
      () => first.orm.bookWithAuthor(1),
    ]) {
      const loaded = await read();
      expect(await cached(first, read)).toStrictEqual(loaded);
    }
    const { born } = await first.orm.author(1);
    expect(JSON.stringify(born)).toMatch(/^"1990-12-\d\d.\d\d:\d\d:00\.123/);
    expect(await cached(second, () => nameIn(second, 2))).toBe('Grace');
    expect(first.errors).toEqual([]);
  });

  test('a read by key survives each kind of write to other rows, and a list does not', async () => {
    await Promise.all([namesOf(1), listed()]);
    for (const [write, names] of [
      [(orm) => orm.rename(2, 'Hopper'), ['Ada', 'Hopper']],
      [(orm) => orm.addAuthor(3, 'Edsger'), ['Ada', 'Edsger', 'Hopper']],
      [(orm) => orm.removeAuthor(2), ['Ada', 'Edsger']],
      [(orm) => orm.transaction((tx) => tx.rename(3, 'Barbara')), ['Ada', 'Barbara']],
    ]) {
      await write(first.orm);
      expect(await listed()).toEqual(names);
      expect(await cached(second, () => nameIn(second, 1))).toBe('Ada');
    }
    expect([...first.errors, ...second.errors]).toEqual([]);
  });

  test('a process whose first statement is a commit spares other rows too', async () => {
    await namesOf(1);
    await (await ownApp()).orm.transaction((tx) => tx.rename(2, 'Hopper'));
    expect(await cached(first, () => nameIn(first, 1))).toBe('Ada');
  });

  test('64 reads at once look no key up more than once for ten hits', async () => {
    const ids = range(256, (index) => 10 + index);
    await admin.query(`INSERT INTO authors (id, name) VALUES ${ids.map((id) => `(${id}, 'x')`)}`);
    const reader = async (own) => {
      for (const id of ids.filter((id) => id % 64 === own)) await first.orm.author(id);
    };
    await Promise.all(range(64, reader));
    const before = await callsOf('get', cluster.nodes);
    await cached(first, () => Promise.all(range(64, reader)));
    // Each hit has an entry and a row of its own, and shares three versions.
    const shared = (await callsOf('get', cluster.nodes)) - before - 2 * ids.length;
    expect(shared / 3).toBeLessThanOrEqual(ids.length / 10);
  });

  test('a hit costs one round trip', async () => {
    await first.orm.author(1);
    const before = await callsOf('get', cluster.nodes);
    for (const relay of first.network.relays) relay.hold();
    const name = nameIn(first, 1);
    await until(() => first.redis.stats().pending > 0);
    const firstTrip = first.redis.stats().pending;
    for (const relay of first.network.relays) relay.release();
    expect(await name).toBe('Ada');
    expect(await callsOf('get', cluster.nodes)).toBe(before + firstTrip);
  });

  test('each scope has its own entries, and a write reaches them all', async () => {
    let tenant = 'a';
    const app = await ownApp({ scope: () => tenant });
    await app.orm.author(1);
    await admin.query("UPDATE authors SET name = 'Unseen' WHERE id = 1");
    tenant = 'b';
    expect(await nameIn(app, 1)).toBe('Unseen');
    tenant = 'a';
    expect(await cached(app, () => nameIn(app, 1))).toBe('Ada');
    await first.orm.rename(1, 'Augusta');
    expect(await nameIn(app, 1)).toBe('Augusta');
  });

  test('a second tenant on the same prefix gets its own rows', async () => {
    const name = `tenant${Date.now()}`;
    const copy = `CREATE TABLE ${name}.authors AS SELECT * FROM authors; UPDATE ${name}.authors SET name = 'Other'`;
    const filename = `${database.connection.filename}.${name}`;
    const [setUp, connection] = {
      postgres: [`CREATE SCHEMA ${name}; ${copy}`, { options: `-c search_path=${name}` }],
      mysql: [`CREATE DATABASE ${name}; ${copy}`, { database: name }],
      sqlite: [
        `VACUUM INTO '${filename}'; ATTACH '${filename}' AS ${name}; UPDATE ${name}.authors SET name = 'Other'; DETACH ${name}`,
        { filename },
      ],
    }[kind];
    await admin.query(setUp);
    if (kind === 'postgres') onTestFinished(() => admin.query(`DROP SCHEMA ${name} CASCADE`));
    await namesOf(1);
    const tenant = await ownApp({ connection });
    expect(await nameIn(tenant, 1)).toBe('Other');
    expect(await cached(tenant, () => nameIn(tenant, 1))).toBe('Other');
    expect(await namesOf(1)).toEqual(['Ada', 'Ada']);
  });

  if (hasSavepoints)
    test('a savepoint commits nothing by itself', async () => {
      await Promise.all([namesOf(1), namesOf(2)]);
      await first.orm.transaction(async (tx) => {
        await tx.transaction((inner) => inner.rename(1, 'Augusta'));
        const undone = tx.transaction(async (inner) => {
          await inner.rename(2, 'Undone');
          throw new Error('roll back');
        });
        await expect(undone).rejects.toThrow('roll back');
        expect(await nameIn(second, 1)).toBe('Ada');
      });
      expect([...(await namesOf(1)), ...(await namesOf(2))]).toEqual([
        'Augusta',
        'Augusta',
        'Grace',
        'Grace',
      ]);
    });

  test('a read after an update, an insert or a delete is fresh, also from a second client', async () => {
    expect([await namesOf(1), await namesOf(3)]).toEqual([
      ['Ada', 'Ada'],
      [undefined, undefined],
    ]);
    await first.orm.rename(1, 'Augusta');
    expect([await namesOf(1), await namesOf(3)]).toEqual([
      ['Augusta', 'Augusta'],
      [undefined, undefined],
    ]);
    await first.orm.addAuthor(3, 'Edsger');
    expect(await namesOf(3)).toEqual(['Edsger', 'Edsger']);
    await first.orm.removeAuthor(3);
    expect(await namesOf(3)).toEqual([undefined, undefined]);
  });

  test('a write to another table leaves an entry alone', async () => {
    await first.orm.author(1);
    await first.orm.retitle(1, 'Sketch');
    expect((await cached(first, () => first.orm.author(1))).name).toBe('Ada');
  });

  test('a transaction sees its own rows, others do not, and all do after the commit', async () => {
    await namesOf(1);
    await first.orm.transaction(async (tx) => {
      await tx.rename(1, 'Augusta');
      expect((await tx.author(1)).name).toBe('Augusta');
      expect((await second.orm.author(1)).name).toBe('Ada');
    });
    expect(await namesOf(1)).toEqual(['Augusta', 'Augusta']);
  });

  test('rolled-back rows never reach the cache', async () => {
    const doomed = first.orm.transaction(async (tx) => {
      await tx.rename(1, 'Uncommitted');
      await tx.author(1);
      const keys = await collect(second.redis.scanKeys());
      expect((await second.redis.mget(keys)).join()).not.toContain('Uncommitted');
      throw new Error('roll back');
    });
    await expect(doomed).rejects.toThrow('roll back');
    expect(await namesOf(1)).toEqual(['Ada', 'Ada']);
  });

  test('a slow read that races a write leaves no stale entry', async () => {
    const held = [];
    const { relays } = first.network;
    const holdFromEntry = (chunk, socket) =>
      held.length > 0 || chunk.includes('Ada') ? void held.push([socket, chunk]) : chunk;
    for (const relay of relays) relay.onRequest = holdFromEntry;
    const slow = nameIn(first, 1);
    await until(() => held.length > 0);
    await second.orm.rename(1, 'Augusta');
    for (const relay of relays) relay.onRequest = (chunk) => chunk;
    for (const [socket, chunk] of held) socket.write(chunk);
    expect(await slow).toBe('Ada');
    expect(await namesOf(1)).toEqual(['Augusta', 'Augusta']);
  });

  test('a joined query is invalidated by a write to either table', async () => {
    await first.orm.bookWithAuthor(1);
    await second.orm.rename(1, 'Augusta');
    expect(await first.orm.bookWithAuthor(1)).toMatchObject({
      title: 'Notes',
      author: { name: 'Augusta' },
    });
    await second.orm.retitle(1, 'Sketch');
    expect(await first.orm.bookWithAuthor(1)).toMatchObject({
      title: 'Sketch',
      author: { name: 'Augusta' },
    });
  });

  test('queries stay correct while the slots of their keys move', async () => {
    await first.orm.author(1);
    for (const key of await collect(first.redis.scanKeys())) {
      const move = await cluster.halfMoveSlot(key, { keys: [key] });
      await second.orm.rename(1, key);
      expect(await namesOf(1)).toEqual([key, key]);
      await move.finish();
      expect((await cached(first, () => first.orm.author(1))).name).toBe(key);
    }
    expect([...first.errors, ...second.errors]).toEqual([]);
  });

  test('with the cluster down, reads and writes work, and nothing stale is served when it returns', async () => {
    const hasty = await ownApp({}, 250);
    await first.orm.author(1);
    for (const relay of hasty.network.relays) relay.hold();
    expect((await hasty.orm.author(1)).name).toBe('Ada');
    await hasty.orm.rename(1, 'Augusta');
    expect((await hasty.orm.author(1)).name).toBe('Augusta');
    expect(hasty.errors.length).toBeGreaterThan(0);
    for (const relay of hasty.network.relays) relay.release();
    expect((await hasty.orm.author(1)).name).toBe('Augusta');
    await until(async () => (await first.orm.author(1)).name === 'Augusta');
  });

  test.each(RAW_WRITES[kind])('%s invalidates', async (sql, expected) => {
    await namesOf(1);
    await first.orm.sql(sql);
    expect(await namesOf(1)).toEqual([expected, expected]);
  });

  if (kind !== 'postgres') return;

  test('after a SET on some connection, nothing is cached without a scope', async () => {
    const app = await ownApp();
    await app.orm.sql('SET statement_timeout = 60000');
    await app.orm.author(1);
    await cached(app, () => app.orm.author(1));
    await app.orm.sql('SET search_path = public, other');
    await admin.query("UPDATE authors SET name = 'Unseen'");
    expect(await nameIn(app, 1)).toBe('Unseen');
    expect(app.errors).toMatchObject([{ message: expect.stringContaining('scope') }]);
  });

  if (!takesRawBegin) return;

  test('between BEGIN and its end nothing is stored, and COMMIT invalidates', async () => {
    // Used by one query at a time, a new pool keeps to one connection.
    const app = await ownApp();
    for (const [end, expected] of [
      ['ROLLBACK', 'Ada'],
      ['COMMIT', 'New'],
    ]) {
      await app.orm.sql('BEGIN');
      await app.orm.sql("UPDATE authors SET name = 'New'");
      expect((await app.orm.author(1)).name).toBe('New');
      expect(await namesOf(1)).toEqual(['Ada', 'Ada']);
      await app.orm.sql(end);
      expect(await namesOf(1)).toEqual([expected, expected]);
    }
    await app.orm.author(2);
    expect((await cached(app, () => app.orm.author(2))).name).toBe('New');
  });

  test('a BEGIN that is refused leaves the cache on', async () => {
    await expect(first.orm.sql('BEGIN nonsense')).rejects.toThrow();
    await namesOf(1);
    expect((await cached(first, () => first.orm.author(1))).name).toBe('Ada');
  });
}
