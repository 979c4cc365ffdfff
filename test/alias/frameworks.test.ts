import 'reflect-metadata';
import fastifyRateLimit from '@fastify/rate-limit';
import fastifyRedis from '@fastify/redis';
import { getRedisConnectionToken, RedisModule } from '@nestjs-modules/ioredis';
import { BullModule, getQueueToken, Processor, WorkerHost } from '@nestjs/bullmq';
import { Controller, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import Fastify from 'fastify';
import { firstValueFrom } from 'rxjs';
import { Cluster, Redis } from 'slotwise/ioredis';
import { describe, expect, test } from 'vitest';
import { until } from '../support/fixtures';
import { closedAfter, startPlaces } from './support';

const places = await startPlaces();
const [single] = places;
const QUIET = { logger: false, abortOnError: false };

function moduleOf(metadata) {
  class Application {}
  Module(metadata)(Application);
  return Application;
}

const start = async (metadata) =>
  closedAfter(await NestFactory.createApplicationContext(moduleOf(metadata), QUIET));

describe.each(places)('on $name', (place) => {
  const Class = place === single ? Redis : Cluster;

  test("Fastify's plugins share a client, and limit requests", async () => {
    const app = closedAfter(Fastify());
    await app.register(
      fastifyRedis,
      place === single ? { url: place.servers.url } : { client: place.make(), closeClient: true },
    );
    await app.register(fastifyRateLimit, { redis: app.redis, max: 2, timeWindow: 600_000 });
    app.get('/', async () => ({ visits: await app.redis.incr('visits') }));
    const replies = [await app.inject('/'), await app.inject('/'), await app.inject('/')];
    expect(replies.map(({ statusCode }) => statusCode)).toEqual([200, 200, 429]);
    expect(replies[1].json()).toEqual({ visits: 2 });
    expect(app.redis).toBeInstanceOf(Class);
    await app.close();
    await until(() => app.redis.status === 'end');
  });

  test("Nest's Redis module injects a client", async () => {
    const options =
      place === single
        ? { type: 'single', url: place.servers.url }
        : { type: 'cluster', nodes: place.addresses };
    const app = await start({ imports: [RedisModule.forRoot(options)] });
    const redis = closedAfter(app.get(getRedisConnectionToken()), 'disconnect');
    expect(redis).toBeInstanceOf(Class);
    expect(await redis.incr('nest')).toBe(1);
  });

  test("Nest's BullMQ module runs a job", async () => {
    const done = [];
    class Mailer extends WorkerHost {
      async process(job) {
        done.push(job.data);
      }
    }
    Processor('mail')(Mailer);
    const connection =
      place === single ? place.addresses[0] : place.connect({ maxRetriesPerRequest: null });
    const app = await start({
      imports: [
        BullModule.forRoot({ connection, prefix: '{nest}' }),
        BullModule.registerQueue({ name: 'mail' }),
      ],
      providers: [Mailer],
    });
    await app.get(getQueueToken('mail')).add('job', { to: 'Ada' });
    await until(() => done.length > 0);
    expect(done).toEqual([{ to: 'Ada' }]);
  });
});

test("Nest's Redis transport, which has no cluster mode, carries a request and its reply", async () => {
  class Sums {
    add(numbers) {
      return numbers.reduce((a, b) => a + b);
    }
  }
  Controller()(Sums);
  MessagePattern('add')(
    Sums.prototype,
    'add',
    Object.getOwnPropertyDescriptor(Sums.prototype, 'add'),
  );
  const transport = { transport: Transport.REDIS, options: single.addresses[0] };
  const service = await NestFactory.createMicroservice(moduleOf({ controllers: [Sums] }), {
    ...transport,
    ...QUIET,
  });
  await closedAfter(service).listen();
  await until(async () =>
    (await single.servers.nodes[0].call('PUBSUB', 'CHANNELS')).includes('add'),
  );
  const client = closedAfter(ClientProxyFactory.create(transport));
  expect(await firstValueFrom(client.send('add', [1, 2, 39]))).toBe(42);
});
