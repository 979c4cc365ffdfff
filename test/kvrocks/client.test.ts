import { describe, expect, test } from 'vitest';
import {
  expectDataCommands,
  expectMessages,
  expectQueryCache,
  expectStreams,
} from '../support/everyday';
import { clientOf, collect, failureOf, range } from '../support/fixtures';
import { sharedKvrocks } from '../support/kvrocks';

const [single, cluster] = await Promise.all([sharedKvrocks(), sharedKvrocks(3)]);

describe.each([
  ['one server', 2, single],
  ['one server', 3, single],
  ['a cluster', 2, cluster],
  ['a cluster', 3, cluster],
])('on %s under RESP%i', (_, protocol, seed) => {
  const connect = () => clientOf(seed, { protocol }).connect();

  test('data commands and the query cache work', async () => {
    const redis = await connect();
    await expectDataCommands(redis);
    await expectQueryCache(redis);
  });

  test('streams work', async () => {
    const redis = await connect();
    await expectStreams(redis);
    expect(await redis.xinfoGroups('stream')).toMatchObject([{ name: 'group', pending: 1 }]);
  });

  test('transactions and blocking calls work', async () => {
    const redis = await connect();
    const popped = redis.blpop('jobs', 20);
    expect(await redis.watch('jobs', (tx) => tx.multi().rpush('jobs', 'job').exec())).toEqual([1]);
    expect(await popped).toEqual(['jobs', 'job']);
  });

  test('a scan finds every key', async () => {
    const redis = await connect();
    const keys = range(100, (n) => `scanned:${n}`);
    await redis.mset(keys.flatMap((key) => [key, 1]));
    expect(new Set(await collect(redis.scanKeys({ match: 'scanned:*' })))).toEqual(new Set(keys));
  });
});

// The nodes of a Kvrocks cluster pass no messages to each other.
test.each([2, 3])('messages arrive on one server under RESP%i', (protocol) =>
  expectMessages(clientOf(single, { protocol })),
);

test('the client cache names the command that Kvrocks lacks', async () => {
  expect(await failureOf(clientOf(single, { clientCache: true }).get('a'))).toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('CLIENT TRACKING'),
  });
});
