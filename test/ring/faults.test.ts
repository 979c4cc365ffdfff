import { expect, onTestFinished, test } from 'vitest';
import {
  blockedOn,
  callsOf,
  clientOf,
  collect,
  failureOf,
  ownCluster,
  range,
  until,
} from '../support/fixtures';
import { slotwise } from '../support/operations';
import { Relay } from '../support/relay.mjs';
import { keyOn, ownFile, plainServers, ringOf } from '../support/rings';
import { poolText } from '../support/twemproxy.mjs';

async function ringWithGroup(options) {
  const [group, [plain]] = await Promise.all([ownCluster({ sentinels: 3 }), plainServers(1)]);
  const members = [
    { url: group.url, weight: 2 },
    { host: plain.host, port: plain.port, name: 'plain' },
  ];
  return { group, plain, members, redis: clientOf(members, { mode: 'ring', ...options }) };
}

test.each(['kill', 'freeze'])(
  'a member that gets a %s fails only its own keys, and keeps them',
  async (strike) => {
    const nodes = await plainServers(3);
    const redis = await ringOf(nodes, { timeout: 20_000 }).connect();
    const [lost, ...others] = nodes.map(({ address }) => keyOn(redis, address));
    await redis.mset(others.flatMap((key) => [key, 'well']));
    await nodes[0][strike]();
    const hasty = redis.with({ timeout: 2000 });
    const [write, read] = await Promise.all(
      [hasty.set(lost, 1), hasty.mget(lost, ...others)].map(failureOf),
    );
    expect(write.node).toBe(nodes[0].address);
    expect(read).toMatchObject({
      code: 'PARTIAL_FAILURE',
      results: [undefined, 'well', 'well'],
      failures: [{ keys: [lost] }],
    });

    const newcomer = ringOf(nodes, { timeout: 20_000 });
    expect(await newcomer.get(others[0])).toBe('well');
    const heard = [];
    await newcomer.subscribe(others[0], (message) => heard.push(message));
    await redis.publish(others[0], 'still');
    await until(() => heard.length > 0);

    const waiting = redis.set(lost, 'back');
    await (strike === 'kill' ? nodes[0].restart() : nodes[0].thaw());
    await waiting;
    expect(await Promise.all(nodes.map((node) => node.call('GET', lost)))).toEqual([
      'back',
      null,
      null,
    ]);
    await until(async () => (await nodes[0].call('PUBSUB', 'NUMSUB', others[0]))[1] === 1);
  },
);

test('on slow links that break, no write runs twice or out of order', async () => {
  const nodes = await plainServers(2);
  const relays = await Promise.all(nodes.map((node) => Relay.to(node)));
  for (const relay of relays) relay.roundTrip = 300;
  onTestFinished(() => Promise.all(relays.map((relay) => relay.close())).then(() => {}));
  const members = relays.map(({ address }, at) => ({ url: address, name: `member${at}` }));
  const redis = await clientOf(members, { mode: 'ring', timeout: 30_000 }).connect();
  const lists = relays.map(({ address }) => keyOn(redis, address));
  const push = (from) =>
    range(50, (n) => Promise.allSettled(lists.map((list) => redis.rpush(list, from + n))));
  const [broken] = relays;
  broken.onReply = (chunk) => {
    if (!chunk.includes(':20\r\n')) return chunk;
    broken.onReply = (next) => next;
    broken.cut();
  };
  const results = [...(await Promise.all(push(0))), ...(await Promise.all(push(50)))];
  for (const list of lists) expect(await redis.lrange(list, 0, -1)).toEqual(range(100, String));
  const outcomes = (at) => new Set(results.map((pair) => pair[at].reason?.outcome ?? 'ran'));
  expect([outcomes(0), outcomes(1)]).toEqual([new Set(['unknown', 'ran']), new Set(['ran'])]);
});

test('a Sentinel member has replica reads, waitReplicas and failover', async () => {
  const { group, plain, redis } = await ringWithGroup({ timeout: 50_000 });
  const [old, next] = group.nodes;
  // As the first call, it must wait for the sentinels.
  await old.call('SET', 'uncounted', 1);
  expect(await redis.dbsize()).toBe(1);
  const [key, list, elsewhere] = [
    keyOn(redis, old.address),
    keyOn(redis, old.address, 'list'),
    keyOn(redis, plain.address),
  ];
  await redis.set(elsewhere, 'plain');
  await redis.with({ waitReplicas: 1 }).set(key, 'kept');
  expect(await redis.with({ readFrom: 'replica' }).mget(key, elsewhere)).toEqual(['kept', 'plain']);
  expect(await callsOf('mget', [next])).toBe(1);
  const heard = [];
  await redis.subscribe(key, (message) => heard.push(message));

  await old.kill();
  const waiting = redis.get(key);
  expect([await redis.get(elsewhere), await waiting]).toEqual(['plain', 'kept']);
  expect(await collect(redis.scanKeys({ match: 'key*' }))).toEqual([elsewhere, key]);
  await until(async () => (await redis.publish(key, 'after')) === 1);
  await until(() => heard.length > 0);

  // The client can be ahead of the sentinels, which might yet go back to the old primary.
  await group.ready();
  await old.restart();
  await group.ready();
  const popped = redis.blpop(list, 0);
  await until(async () => (await blockedOn([next])) === 1);
  await group.failover(next);
  await until(() => redis.nodes('primary').some(({ address }) => address === old.address));
  await redis.rpush(list, 'job');
  expect(await popped).toEqual([list, 'job']);
});

test('a member whose sentinels are down is named, and no total leaves it out', async () => {
  const { group, plain, redis } = await ringWithGroup({ timeout: 20_000 });
  await Promise.all(group.sentinels.map((sentinel) => sentinel.kill()));
  await redis.connect();
  expect(await redis.incr(keyOn(redis, plain.address))).toBe(1);
  const hasty = redis.with({ timeout: 1500 });
  const calls = [hasty.get(keyOn(redis, undefined)), collect(hasty.scanKeys()), hasty.dbsize()];
  const [read, scan, size] = await Promise.all(calls.map(failureOf));
  for (const { message } of [read, scan])
    expect(message).toMatch(/"mymaster" has no known primary.*ECONNREFUSED/);
  expect(size.code).toBe('PARTIAL_FAILURE');
});

test("a file's sentinels make each server a group of its name", async () => {
  const group = await ownCluster({ sentinels: 1 });
  const sentinels = `["${group.sentinels[0].address}:1"]`;
  const file = ownFile(
    'ring.yml',
    poolText([`${group.nodes[1].address}:1 mymaster`], { sentinels }),
  );
  expect((await slotwise(['call', file, 'SET', 'k', 'v'])).stdout).toBe('OK\n');
  expect(await group.nodes[0].call('GET', 'k')).toBe('v');
});
