import { RateLimiterRedis } from 'rate-limiter-flexible';
import Redlock4 from 'redlock';
import Redlock5 from 'redlock5';
import { DataSource, EntitySchema } from 'typeorm';
import { describe, expect, test } from 'vitest';
import { callsOf, range } from '../support/fixtures';
import { closedAfter, next, startPlaces } from './support';

const places = await startPlaces();

describe.each(places)('on $name', (place) => {
  test('rate-limiter-flexible lets exactly its points through', async () => {
    const storeClient = place.connect({ enableOfflineQueue: false });
    await next(storeClient, 'ready');
    const limiter = new RateLimiterRedis({
      storeClient,
      points: 5,
      duration: 600,
      rejectIfRedisNotReady: true,
    });
    const outcomes = await Promise.allSettled(range(20, () => limiter.consume('ada')));
    expect(outcomes.filter(({ status }) => status === 'fulfilled')).toHaveLength(5);
    expect((await limiter.get('ada')).consumedPoints).toBe(20);
    expect(await limiter.delete('ada')).toBe(true);
  });

  test.each([
    [4, Redlock4, 'unlock'],
    [5, Redlock5, 'release'],
  ])('redlock %d excludes, extends and releases', async (version, Redlock, release) => {
    const [a, b] = range(2, () => new Redlock([place.connect()], { retryCount: 0 }));
    const names = [`lock${version}`];
    const lock = await a.acquire(names, 60_000);
    await expect(b.acquire(names, 60_000)).rejects.toThrow(/attempts|quorum/);
    await (await lock.extend(60_000))[release]();
    await (await b.acquire(names, 60_000))[release]();
  });

  test("TypeORM's own cache answers a repeated query", async () => {
    const cache =
      place === places[0]
        ? { type: 'ioredis', options: place.addresses[0] }
        : { type: 'ioredis/cluster', options: { startupNodes: place.addresses } };
    const User = new EntitySchema({
      name: 'User',
      columns: { id: { type: Number, primary: true } },
    });
    const source = new DataSource({ type: 'sqljs', entities: [User], synchronize: true, cache });
    const users = closedAfter(await source.initialize(), 'destroy').getRepository(User);
    const read = () => users.find({ cache: { id: 'users', milliseconds: 60_000 } });
    await users.insert({ id: 1 });
    const before = await callsOf('get', place.servers.nodes);
    expect(await read()).toHaveLength(1);
    await users.insert({ id: 2 });
    expect(await read()).toHaveLength(1);
    await source.queryResultCache.remove(['users']);
    expect(await read()).toHaveLength(2);
    expect(await callsOf('get', place.servers.nodes)).toBe(before + 3);
  });
});
