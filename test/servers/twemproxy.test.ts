import { createLocks } from 'slotwise/lock';
import { expect, onTestFinished, test } from 'vitest';
import { expectDataCommands, expectQueryCache } from '../support/everyday';
import { clientOf, collect, failureOf, range, sharedCluster } from '../support/fixtures';
import { Relay } from '../support/relay.mjs';
import { ownTwemproxy } from '../support/rings';
import { poolText } from '../support/twemproxy.mjs';

const password = 'secret';
const backends = await Promise.all(range(2, () => sharedCluster({ standalone: true, password })));
const AS_PROXY = { mode: 'proxy', password };

function startTwemproxy() {
  const servers = backends.map(({ nodes }) => `${nodes[0].address}:1`);
  return ownTwemproxy((listen) => poolText(servers, { listen, redis_auth: password }));
}

test('data commands, scripts and the query cache work through it', async () => {
  const redis = clientOf((await startTwemproxy()).address, AS_PROXY);
  await expectDataCommands(redis);
  await expectQueryCache(redis);
  const count = redis.lua("return redis.call('INCR', KEYS[1])");
  const keys = range(40, (n) => `${n}:counted`);
  const replies = await Promise.all(keys.flatMap((key) => [count([key]), redis.incr(key)]));
  expect(replies).toEqual(keys.flatMap(() => [1, 2]));
  expect(await redis.ping()).toBe('PONG');
  for (const { nodes } of backends)
    expect(await nodes[0].call('KEYS', '*:counted')).not.toEqual([]);
});

test('a lock can be tried through it', async () => {
  const { address } = await startTwemproxy();
  const [mine, theirs] = range(2, () => createLocks(clientOf(address, AS_PROXY)));
  const tryTheirs = () => theirs.tryWith('job', () => 'ran');
  expect(await mine.tryWith('job', tryTheirs)).toEqual({
    acquired: true,
    result: { acquired: false },
  });
  expect(await tryTheirs()).toEqual({ acquired: true, result: 'ran' });
});

test('a command that it lacks is named at once, and harms no other call', async () => {
  const redis = clientOf((await startTwemproxy()).address, { ...AS_PROXY, timeout: Infinity });
  await redis.set('count', 0);
  const lacked = {
    KEYS: () => redis.keys('*'),
    BLPOP: () => redis.blpop('list', 1),
    MULTI: () => redis.multi().incr('count').exec(),
    WATCH: () => redis.watch('count', () => {}),
    SCAN: () => collect(redis.scanKeys()),
    SUBSCRIBE: () => redis.subscribe('news'),
    XLEN: () => redis.xlen('stream'),
    'NO.SUCH': () => redis.call('NO.SUCH', 'a'),
    WAIT: () => redis.with({ waitReplicas: 1 }).incr('count'),
    MONITOR: () => redis.monitor().next(),
  };
  const counts = [];
  for (const [name, call] of Object.entries(lacked)) {
    counts.push(redis.incr('count'));
    const failure = failureOf(call());
    counts.push(redis.incr('count'));
    expect(await failure).toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining(name),
    });
  }
  expect(await Promise.all(counts)).toEqual(counts.map((_, index) => index + 1));
});

test('a lost connection is an ordinary one once its commands have been answered', async () => {
  const relay = await Relay.to(await startTwemproxy());
  onTestFinished(() => relay.close());
  const redis = clientOf(relay.address, { ...AS_PROXY, timeout: 30_000 });
  await Promise.all([redis.set('n', 0), redis.incr('n'), redis.get('n')]);
  relay.cutAtReply(':2');
  expect(await failureOf(redis.incr('n'))).toMatchObject({
    code: 'CONNECTION_LOST',
    outcome: 'unknown',
  });
  expect(await redis.get('n')).toBe('2');
  relay.blackHole();
  expect(await redis.get('n')).toBe('2');
});

test('without the option, and with a wrong password, the error says what to change', async () => {
  const { address } = await startTwemproxy();
  const auto = await failureOf(clientOf(address, { password }).connect());
  expect(auto.message).toContain("mode: 'proxy'");
  for (const wrong of [undefined, 'wrong'])
    expect(
      (await failureOf(clientOf(address, { mode: 'proxy', password: wrong }).get('a'))).code,
    ).toBe('AUTH_FAILED');
});
