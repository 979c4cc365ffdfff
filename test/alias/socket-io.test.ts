import { once } from 'node:events';
import { createServer } from 'node:http';
import { createAdapter, createShardedAdapter } from '@socket.io/redis-adapter';
import { Emitter } from '@socket.io/redis-emitter';
import { createAdapter as createStreamsAdapter } from '@socket.io/redis-streams-adapter';
import { Server } from 'socket.io';
import { io as connect } from 'socket.io-client';
import { describe, expect, test } from 'vitest';
import { until } from '../support/fixtures';
import { closedAfter, next, startPlaces } from './support';

const places = await startPlaces();
const BYTES = Buffer.from([0, 255]);

describe.each(places)('Socket.IO on $name', (place) => {
  const ready = async () => {
    const redis = place.connect();
    await next(redis, 'ready');
    return redis;
  };
  const ADAPTERS = {
    classic: async () => createAdapter(await ready(), await ready()),
    sharded: async () => createShardedAdapter(await ready(), await ready()),
    streams: async () => createStreamsAdapter(await ready()),
  };

  async function serverWithClient(kind) {
    const adapter = await ADAPTERS[kind]();
    const http = createServer().listen(0, '127.0.0.1');
    await once(http, 'listening');
    const io = closedAfter(new Server(http, { adapter }));
    const client = closedAfter(
      connect(`http://127.0.0.1:${http.address().port}`, { transports: ['websocket'] }),
    );
    const heard = [];
    client.onAny((...message) => heard.push(message));
    await next(client, 'connect');
    return { io, client, heard };
  }

  /** An adapter gives no sign of when it has subscribed, so this sends until it is heard. */
  const reach = (sender, { heard }) => until(() => (sender.emit('hello', BYTES), heard.length > 0));

  test.each(Object.keys(ADAPTERS))('the %s adapter joins two servers', async (kind) => {
    const [a, b] = [await serverWithClient(kind), await serverWithClient(kind)];
    await reach(a.io, b);
    expect(b.heard[0]).toEqual(['hello', BYTES]);
    await until(async () => (await b.io.of('/').adapter.serverCount()) === 2);
    const ids = (await b.io.fetchSockets()).map(({ id }) => id);
    expect(ids.sort()).toEqual([a.client.id, b.client.id].sort());
  });

  test('the emitter reaches a server from outside', async () => {
    const server = await serverWithClient('classic');
    await reach(new Emitter(await ready()), server);
    expect(server.heard[0]).toEqual(['hello', BYTES]);
  });
});
