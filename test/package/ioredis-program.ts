// What an application that was written for ioredis does. It is compiled, and never run.
import { Queue, Worker } from 'bullmq';
import Redis, {
  Cluster,
  Command,
  Pipeline,
  ReplyError,
  type Callback,
  type ChainableCommander,
  type ClusterNode,
  type ClusterOptions,
  type RedisKey,
  type RedisOptions,
  type Result,
} from 'ioredis';
import type { RedisOptions as DeepOptions } from 'ioredis/built/redis/RedisOptions';
import { CONNECTION_CLOSED_ERROR_MSG } from 'ioredis/built/utils';
import { Mutex } from 'redis-semaphore';

declare module 'ioredis' {
  interface RedisCommander<Context> {
    take(key: string, amount: number, callback?: Callback<number>): Result<number, Context>;
  }
}

const options: RedisOptions = {
  host: process.env.REDIS_HOST,
  port: Number(process.env.REDIS_PORT ?? 6379),
  password: process.env.REDIS_PASSWORD,
  tls: process.env.REDIS_TLS ? { servername: 'cache.example' } : undefined,
  maxRetriesPerRequest: null,
  retryStrategy: (times) => (times > 10 ? null : Math.min(times * 50, 2000)),
  reconnectOnError: (error) => error.message.includes('READONLY'),
};

class Cache extends Redis {
  constructor(given: DeepOptions) {
    super({ ...given, keyPrefix: 'cache:' });
  }

  async read<T>(key: RedisKey): Promise<T | undefined> {
    const text = await this.get(key);
    return text === null ? undefined : (JSON.parse(text) as T);
  }
}

export function connect(nodes: ClusterNode[]): Redis | Cluster {
  const settings: ClusterOptions = {
    redisOptions: options,
    scaleReads: 'slave',
    dnsLookup: (address, done) => done(null, address),
    clusterRetryStrategy: (times) => times * 100,
  };
  return nodes.length > 0 ? new Redis.Cluster(nodes, settings) : new Redis(options);
}

export async function main(either: Redis | Cluster): Promise<unknown[]> {
  const redis = new Redis(process.env.REDIS_URL!, { lazyConnect: true });
  const others = [
    new Redis(),
    new Redis(6379, 'localhost', { db: 1 }),
    new Redis('/run/redis.sock'),
    new Redis({ sentinels: [{ host: 'localhost', port: 26379 }], name: 'main', role: 'slave' }),
  ];
  redis.on('error', (error) => error.message === CONNECTION_CLOSED_ERROR_MSG);
  if (redis.status === 'wait') await redis.connect();
  const port: number | undefined = redis.options.port;

  const stored: 'OK' | null = await either.set('lock', 'me', 'PX', 500, 'NX');
  const user: Record<string, string> = await either.hgetall('user:1');
  const values: (string | null)[] = await either.mget(['a', 'b']);
  const top: string[] = await redis.zrevrange('scores', 0, 9, 'WITHSCORES');
  const bytes: Buffer | null = await redis.getBuffer('image');
  const [cursor, keys] = await redis.scan('0', 'MATCH', 'user:*', 'COUNT', 100);
  const streams = await redis.xread('BLOCK', 0, 'STREAMS', 'events', '$');
  for (const [, entries] of streams ?? [])
    for (const [id, fields] of entries) await redis.xadd(id, '*', ...fields);
  await redis.hset('user:1', { name: 'Ada', age: 36 });
  await redis.del(...keys);
  redis.get('a', (error, value) => error?.message ?? value?.length);

  redis.defineCommand('take', { numberOfKeys: 1, lua: 'return 1' });
  const left: number = await redis.take('bucket', 1);
  const batch: ChainableCommander = either.pipeline().take('bucket', 1).expire('bucket', 60);
  for (const [error, result] of (await batch.exec()) ?? [])
    if (error instanceof ReplyError) console.log(error, result);
  await redis.watch('a');
  const committed = await redis.multi().incr('a').exec();
  await redis.multi({ pipeline: false });
  await redis.exec();
  await redis.sendCommand(new Command('get', ['a'], { replyEncoding: 'utf8' }));
  Command.setReplyTransformer('hgetall', (reply) => reply);

  const subscriber = redis.duplicate({ connectionName: 'listener' });
  await subscriber.subscribe('news', (error, count) => error ?? count);
  subscriber.on('message', (channel: string, message: string) => channel + message);
  for await (const page of redis.scanStream({ match: 'a*', count: 100 })) console.log(page);
  (await redis.monitor()).on('monitor', (time, args) => console.log(time, args));
  if (either instanceof Cluster) {
    const primaries: Redis[] = either.nodes('master');
    await Promise.all(primaries.map((node) => node.flushdb()));
  }

  return [
    [others, port, stored, user, values, top, bytes, cursor, left, committed],
    [batch instanceof Pipeline, await new Cache(options).read<number>('a'), await redis.quit()],
    [new Queue('mail', { connection: redis }), new Worker('mail', null, { connection: options })],
    [new Queue('mail', { connection: either }), new Mutex(redis, 'report')],
  ];
}
