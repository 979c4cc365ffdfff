import { expect, onTestFinished, test } from 'vitest';
import { failureOf, ownCluster, sharedCluster, until } from '../../support/fixtures';
import { relayAll } from '../../support/relay.mjs';
import { forbidIoredis, next, redisOf } from './support';

const group = await sharedCluster({ sentinels: 2, replicas: 2, password: 'secret' });
forbidIoredis();

const placeOf = ({ host, port }) => ({ host, port });
const optionsOf = ({ sentinels }) => ({ sentinels: sentinels.map(placeOf), name: 'mymaster' });
const LOGIN = { password: 'secret', sentinelUsername: 'asker', sentinelPassword: 'other' };
for (const sentinel of group.sentinels)
  await sentinel.call('ACL', 'SETUSER', 'asker', 'on', '>other', '+@all');
const portOf = async (redis) => Number(/tcp_port:(\d+)/.exec(await redis.info('server'))[1]);

test('it finds the primary, any replica, or the preferred one', async () => {
  const [primary] = await group.primaries();
  const ports = (await group.replicasOf(primary)).map(({ port }) => port);
  const reached = (options) => portOf(redisOf({ ...optionsOf(group), ...LOGIN, ...options }));
  expect(await reached({})).toBe(primary.port);
  expect(ports).toContain(await reached({ role: 'slave' }));
  for (const port of ports) {
    const preferredSlaves = ports.map((each) => ({
      ip: primary.host,
      port: `${each}`,
      prio: each === port ? 1 : 2,
    }));
    expect(await reached({ role: 'slave', preferredSlaves })).toBe(port);
  }
});

test('a wrong name or password is reported', async () => {
  const options = { ...optionsOf(group), ...LOGIN, sentinelRetryStrategy: null };
  for (const [wrong, message] of [
    [{ name: 'other' }, /All sentinels are unreachable.*No such master/],
    [{ sentinelPassword: 'wrong' }, /All sentinels are unreachable.*WRONGPASS/],
  ])
    expect((await failureOf(redisOf({ ...options, ...wrong }).ping())).message).toMatch(message);
});

test('at a round trip of 300 ms it passes over a mute sentinel, and follows natMap', async () => {
  const { relays, of, close } = await relayAll(group, { roundTrip: 300 });
  onTestFinished(close);
  const [primary] = await group.primaries();
  of(group.sentinels[0]).hold();
  const redis = redisOf({
    ...LOGIN,
    name: 'mymaster',
    sentinels: group.sentinels.map((each) => ({ host: each.host, port: of(each).port })),
    sentinelCommandTimeout: 2500,
    natMap: Object.fromEntries(
      relays.map(({ target, port }) => [target.address, { host: target.host, port }]),
    ),
  });
  const [error] = await Promise.all([next(redis, 'sentinelError'), redis.ping()]);
  expect(error.message).toContain('timed out');
  expect(redis.stream.remotePort).toBe(of(primary).port);
});

test('calls go to the new primary after the old one dies', async () => {
  const own = await ownCluster({ sentinels: 1 });
  const [old] = await own.primaries();
  const redis = redisOf({ ...optionsOf(own), maxRetriesPerRequest: null, retryStrategy: () => 20 });
  await redis.set('a', 1);
  expect(await redis.wait(1, 0)).toBe(1);
  await Promise.all([next(redis, 'close'), old.kill()]);
  expect(await redis.incr('a')).toBe(2);
});

test('failoverDetector leaves a frozen primary when a sentinel names another', async () => {
  const own = await ownCluster({ sentinels: 1 });
  const [old] = await own.primaries();
  const redis = redisOf({ ...optionsOf(own), failoverDetector: true, disconnectTimeout: 10 });
  await next(redis, 'failoverSubscribed');
  old.freeze();
  await until(() => redis.status === 'ready' && redis.stream.remotePort !== old.port);
  expect(await redis.incr('a')).toBe(1);
});
