// Random programs that connect, close, subscribe and transact must see the same on both clients.
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { Redis as Theirs } from 'ioredis';
import { Redis as Ours } from 'slotwise/ioredis';
import { expect, test } from 'vitest';
import { SEED, sharedCluster, SPUBLISH, SSUBSCRIBE, until } from '../../support/fixtures';
import { comparable } from './programs';
import { next } from './support';

const single = await sharedCluster({ standalone: true });
const [node] = single.nodes;
const EVENTS = `wait connecting connect ready close reconnecting end error select
  message pmessage smessage messageBuffer pmessageBuffer smessageBuffer`.split(/\s+/);

async function dropped(redis, drop) {
  if (redis.status !== 'ready') return;
  await Promise.all([next(redis, 'close'), drop()]);
}

/** A PING's reply comes after the messages that the server has sent before it. */
const publish = (command, channel) => async (redis) => {
  if (redis.status !== 'ready') return;
  await redis.ping();
  await node.call(command, channel, 'news');
  await redis.ping();
};

/** ioredis throws a TypeError of its own at a transaction inside another. */
async function outsideMulti(redis, batch) {
  if ((await redis.ping().catch(String)) === 'QUEUED') await redis.discard();
  return batch.exec();
}

const COMMON = {
  get: (redis) => redis.get('a'),
  incr: (redis) => redis.incr('a'),
  ping: (redis) => redis.ping(),
  failure: (redis) => redis.get('a', 'b'),
  select: (redis) => redis.select(2),
  selectBack: (redis) => redis.select(0),
  unwatch: (redis) => redis.unwatch(),
};
const CONNECTING = {
  ...COMMON,
  connect: (redis) => redis.connect(),
  disconnect: (redis) =>
    redis.status === 'end' ? undefined : Promise.all([next(redis, 'end'), redis.disconnect()]),
  reconnect: (redis) => dropped(redis, () => redis.disconnect(true)),
  kill: (redis) =>
    dropped(redis, () =>
      node.call('CLIENT', 'KILL', 'ADDR', `127.0.0.1:${redis.stream.localPort}`),
    ),
  quit: (redis) =>
    redis.status === 'end' ? redis.quit() : Promise.all([next(redis, 'end'), redis.quit()]),
};
const SUBSCRIBING = {
  ...COMMON,
  // The PING waits for the subscriptions to be confirmed.
  kill: async (redis) => {
    if (redis.status !== 'ready') return;
    await Promise.all([next(redis, 'ready'), CONNECTING.kill(redis)]);
    await redis.ping();
  },
  subscribe: (redis) => redis.subscribe('one', 'two'),
  psubscribe: (redis) => redis.psubscribe('o*'),
  ssubscribe: (redis) => redis[SSUBSCRIBE]('shard'),
  unsubscribe: (redis) => redis.unsubscribe('one'),
  unsubscribeBoth: (redis) => redis.unsubscribe('one', 'two'),
  punsubscribe: (redis) => redis.punsubscribe(),
  sunsubscribe: (redis) => redis[SSUBSCRIBE.replace('sub', 'unsub')]('shard'),
  publish: publish('PUBLISH', 'one'),
  spublish: publish(SPUBLISH, 'shard'),
};
const TRANSACTING = {
  ...COMMON,
  watch: (redis) => redis.watch('a'),
  rival: () => node.call('INCR', 'a'),
  multi: (redis) => redis.multi({ pipeline: false }),
  exec: (redis) => redis.exec(),
  discard: (redis) => redis.discard(),
  chain: (redis) => outsideMulti(redis, redis.multi().incr('a').hgetall('h').lpop('a')),
  pipeline: (redis) =>
    outsideMulti(redis, redis.pipeline().get('a').multi().incr('a').exec().get('a')),
  hgetall: (redis) => redis.hgetall('h'),
};

async function logOf(Redis, options, steps) {
  await node.call('FLUSHALL');
  await node.call('HSET', 'h', 'f', 'v');
  const redis = new Redis(single.url, { retryStrategy: () => 1, ...options });
  const log = [redis.status];
  for (const event of EVENTS)
    redis.on(event, (...details) => log.push([event, ...comparable(details)]));
  const settled = async () => {
    await until(() => ['wait', 'ready', 'end'].includes(redis.status));
    await setImmediate();
  };
  try {
    await settled();
    for (const step of steps) {
      const outcome = await Promise.resolve(step(redis)).catch((error) => error);
      await settled();
      log.push([step.name, comparable(outcome), redis.status, redis.mode]);
    }
    return [...log];
  } finally {
    redis.disconnect();
  }
}

test.each([
  ['connecting', CONNECTING],
  ['subscribing', SUBSCRIBING],
  ['transacting', TRANSACTING],
])('programs of %s give the same replies, errors and events', async (_, steps) => {
  const options = fc.record({
    protocol: fc.constantFrom(2, 3),
    lazyConnect: fc.boolean(),
    enableOfflineQueue: fc.boolean(),
    enableReadyCheck: fc.boolean(),
    autoResubscribe: fc.boolean(),
    db: fc.constantFrom(0, 2),
  });
  const names = fc.array(fc.constantFrom(...Object.keys(steps)), { minLength: 8, maxLength: 12 });
  for (const [given, program] of fc.sample(fc.tuple(options, names), { ...SEED, numRuns: 60 })) {
    const chosen = program.map((name) => steps[name]);
    const wanted = await logOf(Theirs, given, chosen);
    expect
      .soft(await logOf(Ours, given, chosen), `${JSON.stringify(given)} ${program}`)
      .toEqual(wanted);
  }
});
