import { expect, test } from 'vitest';
import { clientOf, ownCluster, PATIENT, sharedCluster, until } from '../support/fixtures';
import { slotwise } from '../support/operations';
import { plainServers, ringFile } from '../support/rings';

const cluster = await sharedCluster({ replicas: 1 });
const seed = cluster.nodes[0].address;
const call = (args, input) => slotwise(['call', ...args], { input });
const replyOf = async (...args) => JSON.parse((await call(['--json', ...args])).stdout);

test('a command about one node goes to the node named, or to --node', async () => {
  for (const { address, id } of cluster.nodes) {
    const named = [[address], ['--node', address, seed], ['--node', id.slice(0, 8), cluster.url]];
    const replies = await Promise.all(named.map((args) => replyOf(...args, 'CLUSTER', 'MYID')));
    expect(replies).toEqual([id, id, id]);
  }
  expect(await call(['--node', 'nobody', seed, 'PING'])).toMatchObject({ code: 2 });
});

test('--all asks every node, also one with no slots, and labels each reply or error', async () => {
  const own = await ownCluster({ shards: 2, replicas: 1, config: PATIENT });
  await own.addNode();
  const [first, , dead] = own.nodes;
  const ids = Object.fromEntries(own.nodes.map(({ address, id }) => [address, id]));
  expect(await replyOf('--all', first.address, 'CLUSTER', 'MYID')).toEqual(ids);
  await dead.kill();
  const { code, stdout } = await call(['--all', first.address, 'PING']);
  expect(code).toBe(1);
  expect(stdout).toContain(`${first.address}: PONG\n`);
  expect(stdout).toContain(`${dead.address}: (error) `);
});

test('SHUTDOWN stops only the node named, after asking', async () => {
  const own = await ownCluster({ config: PATIENT });
  const [, second, third] = own.nodes;
  const states = () => own.nodes.map(({ state }) => state);
  const shutdown = [third.address, 'SHUTDOWN', 'NOSAVE'];
  expect(await call(shutdown, 'n\n')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`stops ${third.address}.`),
  });
  expect(await call(shutdown)).toMatchObject({ code: 1, stderr: expect.stringContaining('--yes') });
  expect(await call(['--yes', own.url, 'shutdown'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--node'),
  });
  for (const node of own.nodes) expect(await node.call('PING')).toBe('PONG');
  expect(await call(shutdown, 'y\n')).toMatchObject({ code: 0, stdout: 'OK\n' });
  await until(() => third.state === 'stopped');
  expect(states()).toEqual(['running', 'running', 'stopped']);
  expect(
    (await call(['--yes', '--node', second.address, own.url, 'SHUTDOWN', 'NOSAVE'])).code,
  ).toBe(0);
  await until(() => second.state === 'stopped');
  expect(states()).toEqual(['running', 'stopped', 'stopped']);
  expect((await call(['--yes', ...shutdown])).code).toBe(1);
});

test('commands that destroy data ask first, and name the nodes that they reach', async () => {
  const redis = clientOf(cluster);
  await redis.mset({ a: 1, b: 2, c: 3 });
  const hazards = [
    'FLUSHALL',
    'flushdb ASYNC',
    'CLUSTER RESET HARD',
    'DEBUG RELOAD',
    'SCRIPT FLUSH',
    'REPLICAOF NO ONE',
  ];
  for (const words of hazards) {
    const { stderr } = await call(['--json', seed, ...words.split(' ')]);
    expect(stderr).toMatch(new RegExp(`${seed}.*Go ahead.*"DECLINED"`, 's'));
  }
  expect((await call([seed, 'FLUSHALL'])).stderr).toContain(cluster.nodes[2].address);
  expect(await replyOf(seed, 'DBSIZE')).toBe(3);
  await call(['--yes', '--node', seed, seed, 'FLUSHALL']);
  expect(await redis.dbsize()).toBe(2);
  expect((await call(['--yes', '--all', seed, 'FLUSHALL'])).code).toBe(0);
  await redis.mset({ a: 1, b: 2, c: 3 });
  await call(['--yes', seed, 'FLUSHALL']);
  expect(await redis.dbsize()).toBe(0);
});

test('a Sentinel group names its primary, and a ring needs a choice', async () => {
  const [group, nodes] = await Promise.all([ownCluster({ sentinels: 1 }), plainServers(2)]);
  const file = ringFile(nodes);
  const portOf = async (...args) => Number((await replyOf(...args, 'CONFIG', 'GET', 'port'))[1]);
  expect(await portOf(group.url)).toBe(group.nodes[0].port);
  expect(await portOf('--node', 'member1', file)).toBe(nodes[1].port);
  expect(Object.keys(await replyOf('--all', group.url, 'PING'))).toEqual(
    group.nodes.map(({ address }) => address),
  );
  expect((await call([file, 'CONFIG', 'GET', 'port'])).code).toBe(2);
});
