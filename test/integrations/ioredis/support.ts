import { createRequire } from 'node:module';
import { Cluster, Redis } from 'slotwise/ioredis';
import { afterEach, expect, onTestFinished } from 'vitest';
import { Relay } from '../../support/relay.mjs';

export const startupNodesOf = (cluster) => cluster.nodes.map(({ host, port }) => ({ host, port }));

export function facadeOf(cluster, options = {}) {
  const redis = new Cluster(cluster.nodes ? startupNodesOf(cluster) : cluster, options);
  onTestFinished(() => redis.disconnect());
  return redis;
}

/** Its errors are in `errors`. */
export function redisOf(...args) {
  const redis = Object.assign(new Redis(...args), { errors: [] });
  onTestFinished(() => redis.disconnect());
  return redis.on('error', (error) => redis.errors.push(error));
}

/** A `Redis` that has connected through a relay, and reconnects at once. */
export async function relayedRedisOf(node, options = {}, shape = {}) {
  const relay = Object.assign(await Relay.to(node), shape);
  onTestFinished(() => relay.close());
  const redis = redisOf(relay.address, { retryStrategy: () => 1, ...options });
  await next(redis, 'ready');
  return { redis, relay };
}

/** Unlike `events.once`, it does not reject on `error`. */
export const next = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));

export async function readyFacadeOf(cluster, options = {}) {
  const redis = facadeOf(cluster, options);
  await next(redis, 'ready');
  return redis;
}

/** ioredis is CommonJS, so it shows here whether it was imported or required. */
export const ioredisModules = () =>
  Object.keys(createRequire(import.meta.url).cache).filter((path) =>
    /node_modules[\\/]ioredis[\\/]/.test(path),
  );

/** Fails each test of the file after which the process holds any part of ioredis. */
export function forbidIoredis() {
  afterEach(() => expect(ioredisModules()).toEqual([]));
}
