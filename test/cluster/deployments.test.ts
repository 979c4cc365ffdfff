import dns from 'node:dns';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  clientOf,
  collect,
  failureOf,
  ownCluster,
  server,
  sharedCluster,
  SPUBLISH,
  SSUBSCRIBE,
  testFromRedis7,
  until,
} from '../support/fixtures';
import { Relay } from '../support/relay.mjs';
import { heldPort } from '../support/scripted-server';

const hasDatabases = server.isValkey && server.major >= 9;
const [cluster, single] = await Promise.all([
  sharedCluster({ config: hasDatabases ? { 'cluster-databases': 4 } : {} }),
  sharedCluster({ standalone: true }),
]);

testFromRedis7(
  'mapAddress applies to the map, MOVED, ASK and subscribers, and errors show both addresses',
  async () => {
    const own = await ownCluster();
    const table = {};
    for (const node of own.nodes) table[`127.0.0.1:${await heldPort()}`] = node.address;
    const announced = Object.keys(table);
    await Promise.all(
      own.nodes.map((node, index) =>
        node.call('CONFIG', 'SET', 'cluster-announce-port', announced[index].split(':')[1]),
      ),
    );
    for (const node of own.nodes)
      await until(() =>
        node
          .call('CLUSTER', 'NODES')
          .then((text) => announced.every((address) => text.includes(address))),
      );

    expect((await failureOf(clientOf(own).connect())).message).toContain('use mapAddress');
    for (const mapAddress of [table, async ({ host, port }) => table[`${host}:${port}`]]) {
      const redis = clientOf(own, { mapAddress });
      const subscription = await redis.ssubscribe('c');
      await redis.set('b', 1);
      const move = await own.halfMoveSlot('b', { keys: ['b'] });
      expect(await redis.get('b')).toBe('1');
      await move.finish();
      expect(await redis.get('b')).toBe('1');
      expect(await redis.spublish('c', 'x')).toBe(1);
      expect(redis.stats()).toMatchObject({ moved: 1, asked: 1 });
      await subscription.unsubscribe();
    }
    const wrong = `127.0.0.1:${await heldPort()}`;
    const error = await failureOf(clientOf(own, { mapAddress: () => wrong }).connect());
    expect(error.message).toContain(`${announced[0]} (mapped to ${wrong})`);
  },
);

test('a name with several addresses is tried in turn, and resolved again on reconnect', async () => {
  const other = await ownCluster({ standalone: true });
  const first = await Relay.to(single.nodes[0]);
  const second = await Relay.to(other.nodes[0], '::1', first.port);
  onTestFinished(() => [first, second].forEach((relay) => relay.close()));
  let addresses = [{ address: '127.0.0.1', family: 4 }];
  const lookup = vi
    .spyOn(dns, 'lookup')
    .mockImplementation((_, __, done) => process.nextTick(done, null, addresses));
  onTestFinished(() => lookup.mockRestore());
  await Promise.all([
    single.nodes[0].call('SET', 'who', 'first'),
    other.nodes[0].call('SET', 'who', 'second'),
  ]);

  const redis = clientOf(`redis.test:${first.port}`);
  expect(await redis.get('who')).toBe('first');
  addresses = [...addresses, { address: '::1', family: 6 }];
  first.close();
  expect(await redis.get('who')).toBe('second');
  expect(await clientOf(`redis.test:${first.port}`).get('who')).toBe('second');
});

test('a server that is not in cluster mode serves every feature', async () => {
  const redis = clientOf(`${single.url}/3`);
  const subscriptions = [await redis.subscribe('x'), await redis[SSUBSCRIBE]('y')];
  await redis.mset({ a: 1, b: 2 });
  expect(await redis.multi().incr('a').rename('b', 'c').exec()).toEqual([2, 'OK']);
  expect(
    await redis.watch(['a', 'c'], (tx) => tx.multi().lua('return #KEYS', ['a', 'c']).exec()),
  ).toEqual([2]);
  expect(await redis.with({ readFrom: 'replica' }).blpop('p', 'q', 0.01)).toBeNull();
  expect((await collect(redis.scanKeys())).sort()).toEqual(['a', 'c']);
  expect([
    await redis.publish('x', 1),
    await redis[SPUBLISH]('y', 1),
    await redis.dbsize(),
  ]).toEqual([1, 1, 2]);
  expect(await clientOf(single).get('a')).toBeNull();
  expect(redis.nodes()).toMatchObject([{ address: single.nodes[0].address, slots: [[0, 16383]] }]);
  await Promise.all(subscriptions.map((each) => each.unsubscribe()));
});

test('a database works on a cluster that has them, and is refused with the reason elsewhere', async () => {
  const redis = clientOf(cluster, { database: 2 });
  if (hasDatabases) {
    await redis.mset({ a: 1, b: 2 });
    await cluster.moveSlot('b');
    expect([await redis.mget('a', 'b'), await clientOf(cluster).mget('a', 'b')]).toEqual([
      ['1', '2'],
      [null, null],
    ]);
  } else {
    expect(await failureOf(redis.get('a'))).toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('database 2 needs'),
    });
  }
});

testFromRedis7(
  'keyPrefix is hashed with the key, and stays out of channels and failed parts',
  async () => {
    const redis = clientOf(cluster, { keyPrefix: '{app}:' });
    await redis.rpush('a', 1);
    expect(await redis.multi().rename('a', 'b').blpop('b', 1).exec()).toEqual(['OK', ['b', '1']]);
    const subscription = await clientOf(cluster).ssubscribe('news');
    expect(await redis.spublish('news', 1)).toBe(1);
    await subscription.unsubscribe();
    expect(redis.stats().moved).toBe(0);
  },
);

testFromRedis7(
  'each connection carries the name, and the library where the server takes it',
  async () => {
    const redis = clientOf(cluster, { name: 'checkout' });
    await Promise.all([redis.get('f'), redis.blpop('f', 0.01), redis.ssubscribe('f', () => {})]);
    const lines = (await cluster.nodes[0].call('CLIENT', 'LIST'))
      .split('\n')
      .filter((line) => line.includes(' name=checkout'));
    expect(lines).toHaveLength(3);
    const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
    for (const line of lines)
      expect(line.includes(`lib-name=slotwise lib-ver=${version}`)).toBe(
        line.includes('lib-name='),
      );
  },
);
