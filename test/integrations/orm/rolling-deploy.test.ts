// Processes of the released build and of this one share a cache.
import { createRequire } from 'node:module';
import { createCache } from 'slotwise/cache';
import { expect, onTestFinished, test } from 'vitest';
import { releasedManifest } from '../../released/build.mjs';
import { startServers } from './fixture';
import { startProcess } from './stale-reads/processes.mjs';

const { cluster, admin, redis } = await startServers('postgres');

const WRITES = [
  [['rename', 1, 'Augusta'], 'Augusta', undefined],
  [['renameInTransaction', 1, 'Countess'], 'Countess', undefined],
  [['addAuthor', 3, 'Edsger'], 'Countess', 'Edsger'],
  [['removeAuthor', 3], 'Countess', undefined],
  [['sql', "UPDATE authors SET name = 'Ada'"], 'Ada', undefined],
];

async function namesSeenBy({ call }) {
  const listed = (await call('authors')).find(({ id }) => id === 1);
  return [await call('author', 1), listed, await call('author', 3)].map((row) => row?.name);
}

test.each(['Prisma 7', 'MikroORM 6', 'TypeORM 1', 'Sequelize 6', 'Drizzle'])(
  "with %s, each build sees the other's writes",
  async (name) => {
    const start = (isReleased) => startProcess({ name, database: admin, cluster, isReleased });
    const [old, current] = await Promise.all([start(true), start(false)]);
    onTestFinished(() => Promise.all([old.stop(), current.stop()]));
    for (const [writer, reader] of [
      [old, current],
      [current, old],
    ]) {
      for (const [write, first, third] of WRITES) {
        await namesSeenBy(reader);
        const { hits } = await reader.call('stats');
        await namesSeenBy(reader);
        expect(await reader.call('stats')).toMatchObject({ hits: hits + 3, errors: [] });
        await writer.call(...write);
        expect(await namesSeenBy(reader)).toEqual([first, first, third]);
      }
    }
    // The released build knows no rows, which also shows that it is the one that ran.
    await old.call('author', 2);
    const { hits } = await old.call('stats');
    await old.call('rename', 1, 'Augusta');
    await old.call('author', 2);
    expect(await old.call('stats')).toMatchObject({ hits });
  },
);

test("each build opens, deletes and invalidates the other's entries", async () => {
  const released = createRequire(releasedManifest());
  const client = released('slotwise').createClient(cluster.url);
  onTestFinished(() => client.destroy());
  const options = { timeout: 20_000 };
  const caches = [
    released('slotwise/cache').createCache(client, options),
    createCache(redis, options),
  ];
  const value = { born: new Date(5), readers: 7n, photo: Buffer.from([0xff]) };
  for (const [one, other] of [caches, caches.toReversed()]) {
    for (const drop of [
      () => other.invalidate('t'),
      () => other.delete('k'),
      () => other.clear(),
    ]) {
      await one.wrap('k', () => value, { tags: ['t'] });
      expect(await other.wrap('k', () => 'miss', { tags: ['t'] })).toEqual(value);
      await drop();
      expect(await one.get('k')).toBeUndefined();
    }
  }
});
