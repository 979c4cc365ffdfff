// A long block is sent in slices, and its caller must not be able to tell.
import { expect, test } from 'vitest';
import {
  blockedOn,
  callsOf,
  clientOf,
  errorsOf,
  ownCluster,
  relayedClient,
  until,
} from '../../support/fixtures';

const hasBlocked = (node, count) => until(async () => (await blockedOn([node])) === count);

test('an endless XREAD from now misses no entry when its block is renewed', async () => {
  const server = await ownCluster({ standalone: true });
  const [node] = server.nodes;
  await node.call('XADD', 'stream', '1-1', 'old', 'entry');
  const { redis, network } = await relayedClient(server);
  const read = redis.xread('BLOCK', 0, 'STREAMS', 'stream', '$');
  await hasBlocked(node, 1);
  // The entry is added while the server holds no XREAD.
  network.relays[0].onRequest = (chunk, upstream) => {
    if (!chunk.includes('XREAD')) return chunk;
    void node.call('XADD', 'stream', '2-1', 'new', 'entry').then(() => upstream.write(chunk));
  };
  expect(await read).toEqual([['stream', [['2-1', ['new', 'entry']]]]]);
  expect(await callsOf('xread', [node])).toBe(2);
});

test('a block sits out refusals that it would not have met in one piece', async () => {
  const cluster = await ownCluster({ shards: 2 });
  const [first, second] = cluster.nodes;
  const redis = clientOf(cluster, { timeout: 1000 });
  const calls = Promise.all([
    redis.blpop('{b}urgent', '{b}normal', 0),
    redis.blmove('{a}waiting', '{a}working', 'LEFT', 'LEFT', 0),
  ]);
  for (const node of cluster.nodes) await hasBlocked(node, 1);
  const move = await cluster.halfMoveSlot('b');
  await second.call('CONFIG', 'SET', 'maxmemory', 1);
  await until(async () => (await errorsOf('TRYAGAIN', [second])) >= 8);
  await until(async () => (await errorsOf('OOM', [second])) >= 8);
  expect(await blockedOn([first, second])).toBe(0);
  await second.call('CONFIG', 'SET', 'maxmemory', 0);
  await move.finish();
  await Promise.all([redis.rpush('{b}normal', 'one'), redis.rpush('{a}waiting', 'two')]);
  expect(await calls).toEqual([['{b}normal', 'one'], 'two']);
});

test('CLIENT UNBLOCK ends an endless block', async () => {
  const server = await ownCluster({ standalone: true });
  const [node] = server.nodes;
  const pop = clientOf(server).blpop('list', 0);
  await hasBlocked(node, 1);
  const [, id] = /id=(\d+) .*cmd=blpop/.exec(await node.call('CLIENT', 'LIST'));
  await node.call('CLIENT', 'UNBLOCK', id);
  expect(await pop).toBeNull();
});
