// Managed services and modules, as stand-ins. Each quirk is from the vendor's docs or source.
import dns from 'node:dns';
import { connect } from 'node:net';
import { keySlot } from 'slotwise';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { expectDataCommands, expectQueryCache } from '../support/everyday';
import {
  clientOf,
  failureOf,
  ownCluster,
  range,
  relayedClient,
  server,
  sharedCluster,
  until,
} from '../support/fixtures';
import { answer, changeCommands, isAny, lacking, refusal, standIn } from '../support/stand-in';

const cluster = await sharedCluster({ replicas: 1 });
const [single] = (await sharedCluster({ standalone: true })).nodes;

describe('like ElastiCache Serverless', () => {
  async function serverless(options) {
    const { network } = await relayedClient(cluster);
    const missing = ['WAIT', 'PSUBSCRIBE', 'CLIENT INFO', 'CLIENT KILL', 'CLIENT TRACKING'];
    for (const relay of network.relays) changeCommands(relay, lacking(missing));
    for (const reader of network.relays.slice(3)) reader.hold();
    // No call may have to wait for a reader's time limit.
    const patient = { connectTimeout: 600_000, timeout: Infinity, ...options };
    return clientOf(network.seeds[0], { mapAddress: network.mapAddress, ...patient });
  }

  test('a reader port that drops everything delays nothing that can do without it', async () => {
    const redis = await serverless();
    const sha = await redis.script('LOAD', 'return 7');
    expect(await redis.evalsha(sha, 1, 'a')).toBe(7);
    expect(await redis.pubsub('NUMPAT')).toBe(0);
    await expectDataCommands(redis);
    await redis.close();
  });

  test('each feature that it lacks fails at once, and names the command', async () => {
    const redis = await serverless();
    expect(await failureOf(redis.with({ waitReplicas: 1 }).set('unwritten', 1))).toMatchObject({
      code: 'UNSUPPORTED',
      outcome: 'not-run',
      message: expect.stringContaining('needs WAIT'),
    });
    expect(await redis.get('unwritten')).toBe(null);
    expect((await failureOf(redis.psubscribe('*'))).message).toMatch(/psubscribe/i);
    const cached = await serverless({ clientCache: true });
    expect((await failureOf(cached.get('a'))).message).toContain('CLIENT TRACKING');
  });
});

describe('like Redis Enterprise Active-Active', () => {
  const refused = [];
  function activeActive(words) {
    if (!isAny(words, ['MSET', 'DEL', 'UNLINK'])) return undefined;
    const keys = words.slice(1).filter((_, index) => words[0] !== 'MSET' || index % 2 === 0);
    if (new Set(keys.map((key) => keySlot(key))).size === 1) return undefined;
    refused.push(words[0]);
    return refusal("ERR CROSSSLOT Keys in request don't hash to the same slot");
  }

  test('the first refusal teaches the client to split, and no call overtakes another', async () => {
    const relay = await standIn(single, activeActive);
    const redis = clientOf(relay.address, { keyPrefix: 'app:' });
    const round = (n) => [
      redis.mset({ a: n, b: n }),
      redis.get('a'),
      redis.unlink('a', 'b'),
      redis.get('b'),
    ];
    expect(await Promise.all(range(5, round).flat())).toEqual(
      range(5, (n) => ['OK', `${n}`, 2, null]).flat(),
    );
    await expectDataCommands(redis);
    await expectQueryCache(redis);
    refused.length = 0;
    await Promise.all([
      ...round(0),
      redis.del('a', 'b'),
      redis.mset({ '{t}1': 1, '{t}2': 2, b: 3 }),
    ]);
    expect(refused).toEqual([]);
    expect(relay.received).toContainEqual(['MSET', 'app:{t}1', '1', 'app:{t}2', '2']);
  });

  test('a server that takes keys of any slots gets them in one atomic command', async () => {
    const relay = await standIn(single);
    const redis = clientOf(relay.address);
    await Promise.all(range(3, (n) => redis.mset({ a: n, b: n })));
    expect(relay.received.filter(([name]) => name === 'MSET')).toEqual(
      range(3, (n) => ['MSET', 'a', `${n}`, 'b', `${n}`]),
    );
  });
});

describe('like the search module', () => {
  /** Each node answers a search with its own address. */
  async function withSearch() {
    const { redis, network } = await relayedClient(cluster, { keyPrefix: 'app:' });
    for (const relay of network.relays) {
      changeCommands(relay, (words) => {
        if (isAny(words, ['COMMAND INFO']))
          return answer(`{{'${words[2]}', -1, {'readonly'}, 0, 0, 0}}`);
        return words[0].startsWith('FT.') ? ['ECHO', relay.target.address] : undefined;
      });
    }
    return { redis, network };
  }

  test('searches are spread over the primaries, and a cursor stays with its node', async () => {
    const { redis } = await withSearch();
    const primaries = cluster.nodes.slice(0, 3).map(({ address }) => address);
    for (const name of ['FT.SEARCH', 'FT.AGGREGATE']) {
      const nodes = await Promise.all(range(6, () => redis.call(name, 'index', '*')));
      expect(nodes.toSorted()).toEqual([...primaries, ...primaries].toSorted());
    }
    for (const index of ['a', 'b', 'c']) {
      const home = await redis.call('FT.AGGREGATE', index, '*', 'WITHCURSOR');
      expect(await redis.call('FT.CURSOR', 'READ', index, 7)).toBe(home);
      expect(await redis.call('FT.CURSOR', 'DEL', index, 7)).toBe(home);
    }
  });

  test('a cursor read whose reply is lost is not sent again', async () => {
    const { redis, network } = await withSearch();
    const home = await redis.call('FT.CURSOR', 'READ', 'index', 7);
    const relay = network.relays.find(({ target }) => target.address === home);
    relay.cutAtReply(`$${home.length}\r\n${home}`);
    expect(await failureOf(redis.call('FT.CURSOR', 'READ', 'index', 7))).toMatchObject({
      code: 'CONNECTION_LOST',
      outcome: 'unknown',
    });
    expect(relay.received.filter(([name]) => name === 'FT.CURSOR')).toHaveLength(2);
  });
});

describe('Redis 8.4', () => {
  test('a call on a slot that is being trimmed is sent again, and stays whole', async () => {
    const { redis, network } = await relayedClient(cluster);
    const relay = network.of(await cluster.ownerOf('t'));
    const seen = new Set();
    changeCommands(relay, ([name]) =>
      /^(MSET|EVAL)$/.test(name) && !seen.has(name) && seen.add(name)
        ? refusal('TRYAGAIN Slot is being trimmed')
        : undefined,
    );
    await redis.mset({ '{t}1': 1, '{t}2': 2 });
    expect(await redis.eval("return redis.call('INCR', KEYS[1])", 1, '{t}2')).toBe(3);
    expect(relay.received.filter(([name]) => name === 'MSET').map(({ length }) => length)).toEqual([
      5, 5,
    ]);
  });

  const hasHotkeys = !server.isValkey && server.major * 10 + server.minor >= 86;
  test.runIf(hasHotkeys)('HOTKEYS goes to every primary, and is reported by node', async () => {
    const redis = clientOf(cluster);
    await redis.call('HOTKEYS', 'START', 'METRICS', 1, 'CPU');
    await redis.mset({ a: 1, b: 2, c: 3 });
    await redis.call('HOTKEYS', 'STOP');
    const reports = await redis.call('HOTKEYS', 'GET');
    for (const key of ['a', 'b', 'c'])
      expect(reports[(await cluster.ownerOf(key)).address].flat(3)).toContain(key);
  });
});

test('a name with two addresses connects, though its server takes a second to accept', async () => {
  const [slow] = (await ownCluster({ standalone: true, config: { 'tcp-backlog': 1 } })).nodes;
  const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
  const lookup = vi.spyOn(dns, 'lookup');
  onTestFinished(() => lookup.mockRestore());
  // With its accept queue full, the kernel drops a first SYN, and the next comes after a second.
  slow.freeze();
  const fillers = range(4, () => connect(slow.port, slow.host).on('error', () => {}));
  await until(() => fillers.filter(({ connecting }) => !connecting).length >= 2);
  lookup.mockImplementation((_, __, done) => {
    done(null, addresses);
    setImmediate(() => (fillers.forEach((socket) => socket.destroy()), slow.thaw()));
  });
  await clientOf(`far.test:${slow.port}`, { connectTimeout: 40_000, timeout: 30_000 }).connect();
  expect(lookup).toHaveBeenCalledTimes(1);
});

describe('a node that joins later', () => {
  test.runIf(server.major >= 7)('is named when it lacks a function', async () => {
    const grown = await ownCluster();
    const redis = clientOf(grown);
    await redis.function(
      'LOAD',
      "#!lua name=one\nredis.register_function('one', function() return 1 end)",
    );
    const { address } = await grown.moveSlot('a', await grown.addNode());
    const error = await failureOf(redis.fcall('one', 1, 'a'));
    expect(error).toMatchObject({ code: 'ERR', outcome: 'not-run', node: address });
    expect(error.message).toMatch(/^ERR Function not found.*joined after FUNCTION LOAD/);
  });

  test('is subscribed to at the first redirect, before it owns a slot', async () => {
    const grown = await ownCluster({ config: { 'notify-keyspace-events': 'E$' } });
    const redis = clientOf(grown, { refreshInterval: Infinity });
    const [keys, gaps] = [[], []];
    const subscription = await redis.subscribe('__keyevent@0__:set', (key) => keys.push(key));
    subscription.on('gap', (gap) => gaps.push(gap));
    const move = await grown.halfMoveSlot('a', { to: await grown.addNode() });
    await redis.get('{a}first');
    await until(() => gaps.length > 0);
    await redis.set('{a}importing', 1);
    await move.finish();
    await redis.set('{a}owning', 1);
    await until(() => keys.length === 2 && redis.nodes().length === 4);
    expect(keys).toEqual(['{a}importing', '{a}owning']);
    expect(gaps).toHaveLength(1);
  });
});
