import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import { matchesGlob } from '../../dist/operations/proxy/glob.js';
import {
  blockedOn,
  callsOf,
  clientOf,
  range,
  SEED,
  server,
  sharedCluster,
  tagged,
  until,
} from '../support/fixtures';
import { encodeRequest, rawClient } from '../support/operations';
import { proxyOf } from '../support/proxy';

const [cluster, single] = await Promise.all([
  sharedCluster({ replicas: 1 }),
  sharedCluster({ standalone: true }),
]);
let proxy;
beforeEach(async () => {
  await Promise.all([cluster, single].map((each) => clientOf(each).flushall()));
  proxy = await proxyOf(cluster);
});

describe.each([2, 3])('under RESP%i it gives the bytes that one server gives', (protocol) => {
  /** Runs the same talk with the proxy and with a server, each time with two clients. */
  async function compare(talk) {
    const [ours, theirs] = await Promise.all(
      [proxy, single.nodes[0]].map(async (address) => {
        const clients = await Promise.all(range(2, () => rawClient(address)));
        for (const client of clients) await client.ask(`HELLO ${protocol}`);
        return talk(...clients);
      }),
    );
    expect(ours).toEqual(theirs);
  }

  test('for every type of reply', () =>
    compare((client) =>
      client.ask(
        ...[
          'MSET a 1 b 2 c 3',
          'MGET c none a b',
          'EXISTS a b none a',
          'TYPE a',
          'GET none',
          'SET a OK GET',
          'GET a',
          'INCR a',
          'INCRBY n 9223372036854775807',
          'INCRBYFLOAT f 1.5',
        ],
        ...[
          'HSET h f v',
          'HGETALL h',
          'HGETALL none',
          'SADD s m',
          'SMEMBERS s',
          'ZADD z 1.5 m inf n',
          'ZSCORE z m',
          'ZRANGE z 0 -1 WITHSCORES',
          'LPOP none 2',
        ],
        ...[
          'XADD x 1-1 f v',
          'XREAD STREAMS x 0',
          'XREAD STREAMS x 1-1',
          'DBSIZE',
          'KEYS h',
          'DEL a b none',
          'PING',
          'ECHO hello',
          'SELECT 0',
          'GET',
          // Redis 6.2 words this error differently.
          ...(server.isRedis6 ? [] : ['MSET a 1 b']),
          'get c',
          'CLIENT GETNAME',
          'CLIENT SETNAME me',
          'CLIENT GETNAME',
        ],
        ['SET', '\xff\r\n', '\x00\xfe\r\n'],
        ['GET', '\xff\r\n'],
        ['SET', 'long', 'é'.repeat(200_000)],
        ['GET', 'long'],
        // Not earlier: Valkey 9.1.0 stops reading at a long argument behind a blocked command.
        'BLPOP none 0.01',
        [
          'EVAL',
          "redis.setresp(3) return {true, false, {double=2.5}, {big_number='123456789012345678901'}, {map={a=1}}, {set={m=1}}, {verbatim_string={format='txt', string='hi'}}, {ok='fine'}, {err='MINE bad'}}",
          1,
          'k',
        ],
        ['SCRIPT', 'LOAD', 'return 1'],
        'EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 1 c',
      ),
    ));

  test('for a script that one node has seen, on the others', () =>
    compare((client) => {
      const source = `return {KEYS[1], ARGV[1], ${protocol}}`;
      const sha = createHash('sha1').update(source).digest('hex');
      return client.ask(
        ['EVAL', source, 1, 'a', 'x'],
        `EVALSHA ${sha} 1 b y`,
        'MULTI',
        `EVALSHA ${sha} 1 c z`,
        'EXEC',
        `EVALSHA ${sha} 2 a`,
      );
    }));

  test('for transactions', () =>
    compare(async (client, rival) => [
      await client.ask(
        'MULTI',
        'SET {t}a x',
        'INCR {t}a',
        'HGETALL {t}h',
        'PING',
        'EXEC',
        'MULTI',
        'INCR {t}a',
        'EXEC',
        'MULTI',
        'EXEC',
        'EXEC',
        'DISCARD',
      ),
      await client.ask(
        'MULTI',
        'SET {t}a y',
        'GET',
        'EXEC',
        'MULTI',
        'SET {t}a z',
        'DISCARD',
        'GET {t}a',
      ),
      await client.ask('WATCH {t}a', 'GET {t}a', 'MULTI', 'SET {t}a mine', 'EXEC'),
      await client.ask('WATCH {t}a', 'WATCH {t}b'),
      await rival.ask('SET {t}b theirs'),
      await client.ask(
        'MULTI',
        'SET {t}a lost',
        'EXEC',
        'GET {t}a',
        'WATCH {t}a',
        'UNWATCH',
        'SET {t}a 1',
        'MULTI',
        'INCR {t}a',
        'EXEC',
      ),
      await client.ask('WATCH {t}a', 'INCR {t}a', 'MULTI', 'EXEC', 'MULTI', 'RESET', 'GET {t}a'),
    ]));

  test('for pub/sub', () =>
    compare(async (client, publisher) => {
      const heard = [];
      const send = async (request, end) => (
        client.write(encodeRequest(...request.split(' '))),
        heard.push(await client.readUntil(end))
      );
      await send('SUBSCRIBE one two one', 'one\r\n:2\r\n');
      await send('PSUBSCRIBE p*', ':3\r\n');
      if (!server.isRedis6) await send('SSUBSCRIBE shard', ':1\r\n');
      for (const request of [
        'PUBLISH two first',
        'PUBLISH pattern second',
        ...(server.isRedis6 ? [] : ['SPUBLISH shard third']),
      ]) {
        await publisher.ask(request);
        heard.push(await client.readUntil(`${request.split(' ')[2]}\r\n`));
      }
      await send('PING marco', 'marco\r\n');
      await send('UNSUBSCRIBE one two', ':1\r\n');
      await send('PUNSUBSCRIBE', ':0\r\n');
      if (!server.isRedis6) await send('SUNSUBSCRIBE', ':0\r\n');
      return [heard, await client.ask('UNSUBSCRIBE', 'GET none')];
    }));
});

test('it calls itself one server', async () => {
  const client = await rawClient(proxy);
  const replies = await client.ask('MSET a 1 b 2 c 3', 'INFO', 'HELLO', 'CLUSTER SLOTS');
  expect(replies).toMatch(
    /_mode:standalone.*cluster_enabled:0.*db0:keys=3,.*mode\r\n\$10\r\nstandalone.*cluster support disabled/s,
  );
  expect(await client.ask('MEMORY DOCTOR')).toMatch(/^\$\d+/);
  expect(await client.ask('RENAME a b', 'MULTI', 'GET a', 'GET b', 'EXEC')).toMatch(
    /^-CROSSSLOT.*\+QUEUED\r\n-CROSSSLOT/s,
  );
});

test('a pipeline keeps its order, and waits behind a blocked command that delays no other client', async () => {
  const [client, other] = await Promise.all(range(2, () => rawClient(proxy)));
  const replies = client.ask('BLPOP jobs 0', ...range(3000, (n) => `INCR n:${n % 3}`));
  await until(async () => (await blockedOn(cluster.nodes)) === 1);
  expect(await other.ask('GET n:0', 'RPUSH jobs x')).toBe('$-1\r\n:1\r\n');
  expect(await replies).toBe(
    `*2\r\n$4\r\njobs\r\n$1\r\nx\r\n${range(3000, (n) => `:${Math.floor(n / 3) + 1}\r\n`).join('')}`,
  );
});

describe('SCAN', () => {
  async function page(client, cursor, ...options) {
    const [next, ...keys] = (await client.ask(['SCAN', cursor, ...options]))
      .split('\r\n')
      .filter((line) => /^[^*$]/.test(line));
    return { next, keys };
  }

  test('gives every key once, on any proxy, while slots move', async () => {
    const keys = [...range(3000, (n) => `key:${n}`), ...tagged('a', 300), ...tagged('b', 300)];
    await clientOf(cluster).mset(keys.flatMap((key) => [key, 1]));
    const clients = await Promise.all([proxy, await proxyOf(cluster)].map(rawClient));
    const move = await cluster.halfMoveSlot('b', { keys: tagged('b', 100) });
    const found = [];
    for (let cursor = '0', turn = 0; turn === 0 || cursor !== '0'; turn++) {
      // From a node that is still to come, to one that is done.
      if (turn === 8) await cluster.moveSlot('a', cluster.nodes[0]);
      const { next, keys: some } = await page(clients[turn % 2], cursor);
      expect(next).toMatch(/^\d{1,6}$/);
      found.push(...some);
      cursor = next;
    }
    expect(found.sort()).toEqual(keys.sort());
    await move.finish();
  });

  test('takes MATCH and TYPE, and refuses a cursor that is not its own', async () => {
    const client = await rawClient(proxy);
    await client.ask('MSET {b}1 1 {b}2 2 {b}x 3', 'SADD {b}3 m');
    expect(
      (await page(client, 103_300, 'MATCH', '{b}[0-9]', 'TYPE', 'STRING', 'COUNT', 5)).keys.sort(),
    ).toEqual(['{b}1', '{b}2']);
    expect(await client.ask('SCAN 17', 'SCAN 0 COUNT 0')).toBe(
      '-ERR invalid cursor\r\n-ERR syntax error\r\n',
    );
  });

  test('matches as the server does', async () => {
    const text = (...units) =>
      fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 7 });
    const keys = [...new Set(fc.sample(text(...'abc-]^\\*'), { ...SEED, numRuns: 400 }))];
    const redis = clientOf(single);
    await redis.mset(keys.flatMap((key) => [key, 1]));
    const property = fc.asyncProperty(text(...'ab***??[[]]^-\\c'), async (pattern) => {
      const matching = keys.filter((key) => matchesGlob(Buffer.from(pattern), Buffer.from(key)));
      expect(matching.sort()).toEqual((await redis.keys(pattern)).sort());
    });
    await fc.assert(property, { ...SEED, numRuns: 1500 });
  });
});

test('its read and write policies apply, and idle connections are checked', async () => {
  const options = { pingInterval: 20, upstream: { readFrom: 'replica', waitReplicas: 1 } };
  const client = await rawClient(await proxyOf(cluster, options));
  const replicas = await cluster.replicasOf(await cluster.ownerOf('k'));
  const [reads, pings] = [
    await callsOf('get', replicas),
    await callsOf('ping', cluster.nodes.slice(0, 3)),
  ];
  expect([
    await client.ask('SET k v'),
    await client.ask('GET k'),
    await client.ask('WATCH k', 'GET k'),
  ]).toEqual(['+OK\r\n', '$1\r\nv\r\n', '+OK\r\n$1\r\nv\r\n']);
  expect(await callsOf('get', replicas)).toBe(reads + 1);
  await until(async () => (await callsOf('ping', cluster.nodes.slice(0, 3))) > pings + 30);
  const greedy = await rawClient(
    await proxyOf(cluster, { upstream: { waitReplicas: 2, timeout: 300 } }),
  );
  expect(await greedy.ask('SET k w')).toMatch(/^-NOT_REPLICATED/);
});
