import { once } from 'node:events';
import { createRequire } from 'node:module';
import { clients } from './clients.mjs';
import { answer, jobOfWorker } from './harness.mjs';

const { seed, lock, name, callers, seconds } = jobOfWorker();
const require = createRequire(import.meta.url);
const peer = createRequire(new URL('../support/peers/', import.meta.url));
const WARM_UP_MS = 2000;
const LEASE_MS = 10_000;
const isEager = lock.endsWith('1 ms retries');

async function ioredis() {
  const redis = new (require('ioredis').Cluster)([seed], { lazyConnect: true });
  await redis.connect();
  return redis;
}

const redlockOptions = { retryCount: -1, ...(isEager && { retryDelay: 1, retryJitter: 0 }) };
const around = (acquire, release) => async (job) => {
  const held = await acquire();
  await job();
  await release(held);
};

/** Each gives a function that runs a job under the lock, and the client that the job uses. */
const LOCKS = {
  async slotwise() {
    const { native: redis } = await clients.slotwise(seed);
    const locks = require('slotwise/lock').createLocks(redis, { lease: LEASE_MS });
    return [(job) => locks.with(name, job), redis];
  },
  async 'redlock 4'() {
    const redis = await ioredis();
    const redlock = new (peer('redlock'))([redis], redlockOptions);
    return [
      around(
        () => redlock.lock(name, LEASE_MS),
        (held) => held.unlock(),
      ),
      redis,
    ];
  },
  async 'redlock 5'() {
    const redis = await ioredis();
    const redlock = new (peer('redlock5').default)([redis], redlockOptions);
    return [
      around(
        () => redlock.acquire([name], LEASE_MS),
        (held) => held.release(),
      ),
      redis,
    ];
  },
  async 'redis-semaphore'() {
    const redis = await ioredis();
    const { Mutex } = peer('redis-semaphore');
    const options = { acquireTimeout: 60_000, ...(isEager && { retryInterval: 1 }) };
    const acquire = async () => {
      const mutex = new Mutex(redis, name, { lockTimeout: LEASE_MS, ...options });
      await mutex.acquire();
      return mutex;
    };
    return [around(acquire, (mutex) => mutex.release()), redis];
  },
};

/** The same clock in every process. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

const [withLock, redis] = await LOCKS[lock.split(',')[0]]();
process.send('ready');
await once(process, 'message');
const startsAt = now() + WARM_UP_MS;
const endsAt = startsAt + seconds * 1000;
const holds = [];
await Promise.all(
  Array.from({ length: callers }, async (_, caller) => {
    while (now() < endsAt) {
      const askedAt = now();
      await withLock(async () => {
        const from = now();
        await redis.incr(`${name}:counter`);
        const isWarm = from >= startsAt;
        const isTimed = isWarm && from < endsAt;
        holds.push({ caller, from, to: now(), waited: from - askedAt, isWarm, isTimed });
      });
    }
  }),
);
answer(holds);
