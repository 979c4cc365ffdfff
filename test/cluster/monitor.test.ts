import { expect, test } from 'vitest';
import {
  clientOf,
  failureOf,
  range,
  relayedClient,
  sharedCluster,
  until,
} from '../support/fixtures';

const cluster = await sharedCluster({ replicas: 1 });

async function monitorsOn(nodes) {
  const lists = await Promise.all(nodes.map((node) => node.call('CLIENT', 'LIST')));
  return lists.filter((list) => / flags=\S*O/.test(list)).length;
}

/** Resolves once every node is being monitored. */
async function start(redis) {
  await until(async () => (await monitorsOn(cluster.nodes)) === 0);
  const commands = redis.monitor();
  const first = commands.next();
  await until(async () => (await monitorsOn(cluster.nodes)) === cluster.nodes.length);
  await Promise.all([first, redis.echo('started')]);
  return commands;
}

test('monitor() gives the commands of every node with their bytes, until its loop is left', async () => {
  const redis = clientOf(cluster, { binary: true });
  const commands = await start(redis);
  const value = Buffer.from(range(256));
  await Promise.all(['a', 'b', 'c'].map((key) => redis.set(key, value)));
  const nodes = [];
  for await (const command of commands) {
    if (String(command.args[0]) !== 'SET') continue;
    expect(command).toMatchObject({
      database: 0,
      afterGap: false,
      client: expect.stringMatching(/^127\.0\.0\.1:/),
    });
    expect(command.args[2]).toEqual(value);
    expect(Math.abs(command.time - Date.now())).toBeLessThan(60_000);
    if (nodes.push(command.node) === 6) break;
  }
  expect(nodes.toSorted()).toEqual(cluster.nodes.map(({ address }) => address).toSorted());
  await until(async () => (await monitorsOn(cluster.nodes)) === 0);
});

test('a lost connection and a slow reader each show as a gap, and closing ends the loop', async () => {
  const { redis, network } = await relayedClient(cluster);
  const commands = await start(redis);
  const nextGap = async () => {
    for (let count = 0; count < 20_000; count++)
      if ((await commands.next()).value.afterGap) return true;
  };
  for (const relay of network.relays) relay.cut();
  await until(async () => (await monitorsOn(cluster.nodes)) === 0);
  await until(async () => (await monitorsOn(cluster.nodes)) === 6);
  await redis.get('a');
  expect(await nextGap()).toBe(true);
  let lines = 0;
  for (const relay of network.relays)
    relay.onReply = (chunk) => ((lines += String(chunk).split('"GET"').length - 1), chunk);
  await Promise.all(range(30_000, () => redis.get('a')));
  await until(() => lines > 29_000);
  expect(await nextGap()).toBe(true);
  await redis.close();
  expect(await commands.next()).toEqual({ done: true, value: undefined });
});

test('a user who may not monitor is told so', async () => {
  await clientOf(cluster).call('ACL', 'SETUSER', 'blind', 'on', '>pw', '+@all', '-monitor');
  const redis = clientOf(cluster, { username: 'blind', password: 'pw' });
  expect(await failureOf(redis.monitor().next())).toMatchObject({
    code: 'NOPERM',
    command: 'MONITOR',
  });
});

test.each([2, 3])('under RESP%i, XINFO comes as objects, in batches too', async (protocol) => {
  const redis = clientOf(cluster, { protocol, keyPrefix: `${protocol}:` });
  await redis.xadd('events', '1-1', 'type', 'click');
  await redis.xgroup('CREATE', 'events', 'group', 0);
  await redis.xreadgroup('GROUP', 'group', 'me', 'STREAMS', 'events', '>');
  expect(await redis.xinfoStream('events')).toMatchObject({
    length: 1,
    groups: 1,
    lastGeneratedId: '1-1',
    firstEntry: ['1-1', ['type', 'click']],
  });
  expect(
    await redis.multi().xinfoGroups('events').xinfoConsumers('events', 'group').exec(),
  ).toMatchObject([
    [{ name: 'group', consumers: 1, pending: 1, lastDeliveredId: '1-1' }],
    [{ name: 'me', pending: 1, idle: expect.any(Number) }],
  ]);
  expect(await redis.xinfo('GROUPS', 'events')).toEqual([
    expect.arrayContaining(['name', 'group']),
  ]);
});
