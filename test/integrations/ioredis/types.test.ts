import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { typeErrorsOf } from '../../support/typecheck';

const START = `
  import { Cluster, connectRedisClient, type Callback, type RedisOptions, type Result } from 'slotwise/ioredis';
  const redis = new Cluster([{ host: 'localhost', port: 7000 }]);`;

const usage = `${START}
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  const is = <Wanted,>() => <Got,>(got: Got, ..._: Same<Got, Wanted> extends true ? [] : [never]) => got;
  interface User { name: string; admin: boolean }
  declare const user: User;

  declare module 'slotwise/ioredis' {
    interface RedisCommander<Context> {
      addTo(key: string, amount: number, callback?: Callback<number>): Result<number, Context>;
    }
  }

  is<string | null>()(await redis.get('a'));
  is<Buffer | null>()(await redis.getBuffer('a'));
  is<Buffer>()(await redis.setBuffer('a', 1));
  is<'OK' | null>()(await redis.set('a', 1, 'PX', 5, 'NX'));
  is<Record<string, Buffer>>()(await redis.hgetallBuffer('a'));
  is<number>()(await redis.hset('a', user));
  is<string>()(await redis.info());
  is<number>()(await redis.addTo('a', 1));
  is<string[]>()(await redis.nodes('master')[0].keys('*'));
  redis.get('a', (error, value) => is<string | null | undefined>()(value));
  redis.set('a', 'b', 'EX', 5, (error, value) => error?.message ?? value?.length);
  redis.set('a', 'b', 'EX', 5, 'NX', (error, value) => is<'OK' | null | undefined>()(value));
  redis.zrange('a', 0, -1, 'WITHSCORES', (error, items) => items?.length);
  redis.hset('a', user, (error, count) => count?.toFixed());
  redis.ping((error, reply) => reply?.length);
  redis.del('a', 'b', (error, count) => is<number | undefined>()(count));
  redis.subscribe('a', 'b', (error, count) => is<number | undefined>()(count));
  redis.on('message', (channel, message) => console.log(channel, message));
  is<[error: Error | null, result: unknown][] | null>()(
    await redis.multi().get('a').addTo('a', 1).getBuffer('a').exec(),
  );
  await redis.pipeline([['get', 'a']]).call('PING').exec();
  redis.scanStream({ match: 'a*' }).close();
  redis.duplicate(undefined, {
    dnsLookup: (address, callback) => callback(null, address),
    clusterRetryStrategy: (times) => times * 10,
    scaleReads: (nodes) => nodes[0],
    redisOptions: { tls: {}, maxRetriesPerRequest: null, reconnectOnError: (error) => !!error.message },
  });
  // @ts-expect-error a key is needed
  redis.get();
  // @ts-expect-error ioredis would send the object as text
  redis.set('a', 'b', { EX: 5 });
  // @ts-expect-error and a Set too
  redis.del(new Set(['a']));
  const released: RedisOptions = { port: process.env.PORT, enableReadyCheck: 'no' };
  new Cluster([7000], { redisOptions: released });`;

const libraries = `${START}
  import { createAdapter, createShardedAdapter } from '@socket.io/redis-adapter';
  import { FlowProducer, Queue, QueueEvents, Worker } from 'bullmq';
  import { RedisStore as SessionStore } from 'connect-redis';
  import { RedisStore as LimitStore, type RedisReply } from 'rate-limit-redis';
  import { RateLimiterRedis } from 'rate-limiter-flexible';
  import { createClient } from 'slotwise';

  new Queue('a', { connection: redis });
  new Worker('a', async () => {}, { connection: redis });
  new QueueEvents('a', { connection: redis });
  new FlowProducer({ connection: redis });
  createAdapter(redis, redis.duplicate());
  createShardedAdapter(redis, redis.duplicate());
  new RateLimiterRedis({ storeClient: redis, points: 1, duration: 1 });
  new SessionStore({ client: connectRedisClient(redis) });
  new SessionStore({ client: connectRedisClient(createClient('localhost:7000')) });
  new LimitStore({ sendCommand: (name, ...args) => redis.call(name, ...args) as Promise<RedisReply> });
  // @ts-expect-error the cast is needed
  new LimitStore({ sendCommand: (name, ...args) => redis.call(name, ...args) });`;

// Its exports hide its types from nodenext, so they are reached by path.
const redlock = `${START}
  import type Redlock from '../../node_modules/redlock5/dist/index.js';
  declare const Lock: typeof Redlock;
  // @ts-expect-error it names ioredis's own classes
  new Lock([redis]);
  new Lock([redis as never]);`;

test('the facade is typed, and libraries accept it as the manual says', async () => {
  expect(await typeErrorsOf({ usage, libraries, redlock })).toBe('');
});

/** ioredis declares these replies more narrowly than the server gives them, or by subcommand. */
const OTHER_REPLIES =
  /^(acl|bgsave|bless|client|cluster|dump|function|geohash|himport|latency|lmove|memory|migrate|msetnx|pubsub|rpoplpush|set|time|zadd)$/;

test('each signature that ioredis declares is accepted, with a reply of its type', async () => {
  const path = 'node_modules/ioredis/built/utils/RedisCommander.d.ts';
  const source = ts.createSourceFile(
    path,
    readFileSync(path, 'utf8'),
    ts.ScriptTarget.Latest,
    true,
  );
  const { members } = source.statements.find(({ name }) => name?.text === 'RedisCommander');
  const calls = members.flatMap(({ name, parameters, type, typeParameters }) => {
    const word = (name.expression ?? name).text;
    const taken = parameters
      .map((each) => each.getText())
      .filter((each) => !/^callback/.test(each));
    if (typeParameters || /Buffer$|^(exec|multi)$/.test(word) || /callback/.test(taken)) return [];
    const reply = OTHER_REPLIES.test(word) ? 'unknown' : type.typeArguments[0].getText();
    return `(...args: [${taken}]): Promise<${reply}> => redis['${word}'](...args);`;
  });
  const signatures = `
    import type { RedisKey, RedisValue, Resp2, Resp3, Resp3Double, Resp3Map, RespShape } from 'ioredis/built/utils/RedisCommander.js';
    declare const redis: import('slotwise/ioredis').Redis;
    type Context = { type: 'default' };
    ${calls.join('\n')}`;
  expect(calls.length).toBeGreaterThan(1500);
  expect(await typeErrorsOf({ signatures })).toBe('');
});
