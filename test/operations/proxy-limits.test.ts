import { startProxy } from 'slotwise/proxy';
import { expect, test } from 'vitest';
import {
  blockedOn,
  callsOf,
  clientOf,
  failureOf,
  range,
  sharedCluster,
  SPUBLISH,
  SSUBSCRIBE,
  until,
} from '../support/fixtures';
import { encodeRequest, rawClient } from '../support/operations';
import { proxyOf } from '../support/proxy';

const cluster = await sharedCluster();

test.each(['0.0.0.0', '::', '0'])('it will not listen on %s without a password', async (host) => {
  expect((await failureOf(startProxy(cluster.url, { host, port: 0 }))).message).toContain(
    'needs a password',
  );
});

test('administrative commands are refused unless allowed, in a transaction too', async () => {
  const client = await rawClient(await proxyOf(cluster));
  await client.ask('SET kept 1');
  for (const request of [
    'FLUSHALL',
    'config set maxmemory 1',
    'CONFIG GET *',
    'CONFIG GET save requirepass',
    'SHUTDOWN',
    'ACL SETUSER x',
    'DEBUG SLEEP 0',
    'REPLICAOF NO ONE',
    'SCRIPT FLUSH',
  ])
    expect(await client.ask(request)).toMatch(/^-NOPERM .* --allow-admin\r\n$/);
  for (const request of [
    'CLUSTER RESET',
    'MONITOR',
    'CLIENT REPLY OFF',
    'CLIENT KILL TYPE normal',
    'WAIT 1 0',
    'SELECT 1',
    'nothing\r\n+OK',
  ])
    expect(await client.ask(request)).toMatch(/^-(ERR|NOPERM) [^\r\n]*\r\n$/);
  expect(await client.ask('MULTI', 'FLUSHALL', 'EXEC', 'GET kept')).toMatch(
    /-NOPERM.*-EXECABORT.*\$1\r\n1/s,
  );
  const trusted = await rawClient(await proxyOf(cluster, { allowAdmin: true }));
  expect(await trusted.ask('FLUSHALL', 'GET kept', 'CLUSTER RESET')).toMatch(
    /^\+OK\r\n\$-1\r\n-ERR/,
  );
});

test('before it has logged in, a client can do little and send little', async () => {
  const proxy = await proxyOf(cluster, { password: 'secret' });
  const [client, viaHello, greedy] = await Promise.all(range(3, () => rawClient(proxy)));
  const large = ['SET', 'k', 'x'.repeat(100_000)];
  expect(
    await client.ask(
      'GET k',
      'HELLO 3',
      'AUTH wrong',
      'AUTH other secret',
      'AUTH secret',
      large,
      'RESET',
      'GET k',
      'AUTH default secret',
    ),
  ).toMatch(
    /^-NOAUTH.*\r\n-NOAUTH.*\r\n(-WRONGPASS.*\r\n){2}\+OK\r\n\+OK\r\n\+RESET\r\n-NOAUTH.*\r\n\+OK\r\n$/,
  );
  expect(await viaHello.ask('HELLO 3 AUTH default secret SETNAME me', 'GET none')).toMatch(
    /^%7.*_\r\n$/s,
  );
  greedy.write('*1\r\n$100000\r\n');
  expect(await greedy.closed()).toBe('-ERR Protocol error: the request is over 16384 bytes\r\n');
});

test('a malformed or oversized request ends that client alone, after its earlier replies', async () => {
  const proxy = await proxyOf(cluster, { maxRequestBytes: 2000 });
  const bystander = await rawClient(proxy);
  for (const text of [
    '*1\r\n+x\r\n',
    '*x\r\n',
    '*1\r\n$2001\r\n',
    'POST / HTTP/1.1\r\nHost: x\r\n\r\nSET posted 1\r\n',
  ]) {
    const client = await rawClient(proxy);
    client.write(`GET none\r\n${text}`);
    expect(await client.closed()).toMatch(/^\$-1\r\n-ERR [^\r\n]+\r\n$/);
  }
  const queued = range(3, () => ['SET', 'posted', 'x'.repeat(900)]);
  expect(await bystander.ask('MULTI', ...queued, 'EXEC', 'GET posted')).toMatch(
    /transaction is over 2000.*EXECABORT.*\$-1/s,
  );
});

test('a client that has stopped sending still gets its replies, and QUIT ends one', async () => {
  const proxy = await proxyOf(cluster);
  const [client, quitter] = await Promise.all(range(2, () => rawClient(proxy)));
  client.socket.end('INCR half\r\n'.repeat(2000));
  expect(await client.closed()).toBe(range(2000, (n) => `:${n + 1}\r\n`).join(''));
  quitter.write('INCR half\r\nQUIT\r\nINCR half\r\n');
  expect([await quitter.closed(), await clientOf(cluster).get('half')]).toEqual([
    ':2001\r\n+OK\r\n',
    '2001',
  ]);
});

test('a client past the limit is turned away, until another leaves', async () => {
  const proxy = await proxyOf(cluster, { maxClients: 1 });
  const first = await rawClient(proxy);
  await first.ask();
  expect(await (await rawClient(proxy)).closed()).toBe('-ERR max number of clients reached\r\n');
  first.write('QUIT\r\n');
  await first.closed();
  expect(await (await rawClient(proxy)).ask('PING')).toBe('+PONG\r\n');
});

test('a subscriber that does not read is cut off, and one large reply is not', async () => {
  const proxy = await proxyOf(cluster, { maxUnreadBytes: 1e6 });
  const [slow, bystander] = await Promise.all(range(2, () => rawClient(proxy)));
  const redis = clientOf(cluster);
  slow.write(`${SSUBSCRIBE} flood\r\n`);
  await slow.readUntil(':1\r\n');
  slow.socket.pause();
  await until(async () => (await redis[SPUBLISH]('flood', Buffer.alloc(200_000))) === 0);
  await redis.set('large', 'x'.repeat(5e6));
  expect(await bystander.ask('GET large')).toHaveLength(5e6 + 12);
});

test('a client that vanishes leaves nothing blocked, watched or subscribed', async () => {
  const proxy = await proxyOf(cluster);
  const redis = clientOf(cluster);
  const clients = await Promise.all(range(2, () => rawClient(proxy)));
  for (const client of clients)
    client.write(`HELLO 3\r\nSUBSCRIBE gone\r\nWATCH w\r\n${encodeRequest('BLPOP', 'jobs', 0)}`);
  await until(async () => (await blockedOn(cluster.nodes)) === 2);
  clients[0].socket.destroy();
  clients[1].socket.resetAndDestroy();
  await until(async () => (await blockedOn(cluster.nodes)) === 0);
  await until(async () => (await redis.call('PUBSUB', 'CHANNELS')).length === 0);
  await until(async () => (await callsOf('unwatch', cluster.nodes)) === 2);
  expect([await redis.rpush('jobs', 'x'), await redis.llen('jobs')]).toEqual([1, 1]);
});

test('a reply that is too deep or too large fails alone, on the connection that others share', async () => {
  const client = await rawClient(await proxyOf(cluster));
  await clientOf(cluster).set('{c}large', Buffer.alloc(1e6));
  const deep = ['EVAL', 'local t = {} for i = 1, 200 do t = {i, t, {}} end return t', 1, '{c}'];
  const replies = await client.ask(
    'INCR {c}n',
    deep,
    'INCR {c}n',
    ['MGET', ...range(140, () => '{c}large')],
    'INCR {c}n',
  );
  expect(replies.replaceAll(/-ERR the reply is too large[^\r]*/g, 'refused')).toBe(
    ':1\r\nrefused\r\n:2\r\nrefused\r\n:3\r\n',
  );
});

test('requests that would keep the proxy busy are refused', async () => {
  const client = await rawClient(await proxyOf(cluster));
  expect(await client.ask(['HELLO', 2, ...range(1000, () => ['SETNAME', 'a']).flat()])).toMatch(
    /^-ERR Syntax/,
  );
  await client.ask(['SET', `{b}${'a'.repeat(100_000)}`, 1]);
  expect(await client.ask(['SCAN', 103_300, 'MATCH', `*${'a'.repeat(1000)}b`])).toMatch(
    /^-ERR the pattern is too costly/,
  );
});

test('a script with no keys waits for the commands before it', async () => {
  const client = await rawClient(await proxyOf(cluster));
  const [owner, scripts] = [await cluster.ownerOf('a'), await callsOf('eval', cluster.nodes)];
  await owner.call('CLIENT', 'PAUSE', 20_000, 'WRITE');
  const replies = client.ask('SET a 1', ['EVAL', 'return 1', 0]);
  await until(async () => (await blockedOn([owner])) === 1);
  const early = (await callsOf('eval', cluster.nodes)) - scripts;
  await owner.call('CLIENT', 'UNPAUSE');
  expect([early, await replies]).toEqual([0, '+OK\r\n:1\r\n']);
});
