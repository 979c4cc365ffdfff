import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { callsOf, clientOf, ownCluster, PATIENT, replicated, until } from '../support/fixtures';
import { slotwise } from '../support/operations';
import { Relay } from '../support/relay.mjs';
import { plainServers } from '../support/rings';
import { copier, fillStrings } from './copying';

const SLOW = ['--rate', 2000];
const PATIENT_CLIENT = { timeout: 30_000 };

test('slots move on both sides during a copy', async () => {
  const sides = await Promise.all([0, 1].map(() => ownCluster({ shards: 2, config: PATIENT })));
  const [source, target] = sides.map((side) => clientOf(side));
  const keys = await fillStrings(source, 8000);
  const { start, finish } = copier();
  const job = start(...sides, ...SLOW, '--verify');
  await until(async () => (await target.dbsize()) > 0);
  const moves = sides.map(({ nodes: [first, second] }) =>
    slotwise([
      'reshard',
      first.address,
      '--from',
      second.address,
      '--to',
      first.address,
      '--slots',
      1500,
      '--key-by-key',
      '--yes',
    ]),
  );
  expect((await Promise.all(moves)).map(({ code }) => code)).toEqual([0, 0]);
  expect(await finish(job)).toMatchObject({ code: 0 });
  expect(await target.mget(keys)).toEqual(keys);
});

test.each([
  ['cluster', { replicas: 1 }],
  ['Sentinel group', { sentinels: 3 }],
])('a primary of the source, a %s, dies during a copy', async (_, options) => {
  const [from, [to]] = await Promise.all([ownCluster(options), plainServers(1)]);
  const keys = await fillStrings(clientOf(from), 8000);
  await replicated(from, from.nodes[0]);
  const { start, finish } = copier();
  const job = start(from, to, ...SLOW);
  await until(async () => (await to.call('DBSIZE')) > 0);
  await from.nodes[0].kill();
  expect(await finish(job)).toMatchObject({ code: 0 });
  expect(await clientOf(to.address).mget(keys)).toEqual(keys);
});

test('keys that the target acknowledged, and lost in a failover, are copied again', async () => {
  const [[from], to] = await Promise.all([plainServers(1), ownCluster({ replicas: 1 })]);
  const [primary] = to.nodes;
  const keys = await fillStrings(clientOf(from.address), 8000);
  // Its replica hears no more from it.
  await primary.call('ACL', 'SETUSER', 'default', '-psync', '-sync');
  await primary.call('CLIENT', 'KILL', 'TYPE', 'replica');
  const { start, finish } = copier();
  const job = start(from, to, ...SLOW);
  await until(async () => (await primary.call('DBSIZE')) > 100);
  await primary.kill();
  expect(await finish(job)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('all keys again'),
  });
  expect(await clientOf(to, PATIENT_CLIENT).mget(keys)).toEqual(keys);
});

test('a large key is whole or absent, whatever ends its connection or the command', async () => {
  const [from, to] = await plainServers(2);
  const [source, target] = [from, to].map(({ address }) =>
    clientOf(address, { binary: true, ...PATIENT_CLIENT }),
  );
  const value = randomBytes(40e6);
  await source.set('large', value);
  const { start, finish } = copier();
  const relay = Object.assign(await Relay.to(from), { roundTrip: 100 });
  onTestFinished(() => relay.close());
  /** Starts a copy, and holds the source's link once a piece has come. */
  const halfWay = async () => {
    const before = await callsOf('pexpire', [to]);
    const job = start(relay, to);
    await until(async () => (await callsOf('pexpire', [to])) > before);
    relay.hold();
    return job;
  };
  const killed = await halfWay();
  killed.child.kill('SIGKILL');
  await killed.done;
  relay.release();
  const [part] = await target.keys('*');
  expect([await target.exists('large'), (await target.ttl(part)) > 0]).toEqual([0, true]);

  const job = await halfWay();
  await to.restart();
  relay.release();
  expect(await finish(job)).toMatchObject({ code: 0 });
  expect([(await target.get('large')).equals(value), await target.dbsize()]).toEqual([true, 1]);
});
