import { describe, expect, test } from 'vitest';
import { makeCertificates } from '../support/certificates';
import {
  expectDataCommands,
  expectMessages,
  expectQueryCache,
  expectStreams,
} from '../support/everyday';
import {
  blockedOn,
  callsOf,
  clientOf,
  failureOf,
  ownCluster,
  relayedClient,
  replicated,
  until,
} from '../support/fixtures';
import { changeCommands, isAny, lacking, standIn } from '../support/stand-in';

const { files, ca } = makeCertificates();
const ownGroup = (options) => ownCluster({ sentinels: 3, ...options });
const primaryOf = (redis) => redis.nodes('primary')[0]?.address;
const PATIENT = { timeout: 50_000 };

describe.each(['kill', 'freeze'])('when the primary gets a %s', (strike) => {
  test('every feature moves to its successor, and none goes back', async () => {
    const group = await ownGroup({ password: 'secret' });
    const [old, next] = group.nodes;
    const redis = clientOf(group, {
      ...PATIENT,
      clientCache: true,
      database: 3,
      refreshInterval: Infinity,
    });
    await expectDataCommands(redis);
    await expectQueryCache(redis);
    const [heard, gaps] = [[], []];
    (await redis.subscribe('alerts', (message) => heard.push(message))).on('gap', (gap) =>
      gaps.push(gap),
    );
    await redis.with({ waitReplicas: 1 }).set('kept', 'old');
    expect([await redis.get('kept'), await redis.get('kept')]).toEqual(['old', 'old']);

    await old[strike]();
    expect(await redis.with({ clientCache: false }).get('kept')).toBe('old');
    expect(primaryOf(redis)).toBe(next.address);
    await clientOf(next.address, { password: 'secret', database: 3 }).set('kept', 'new');
    await until(async () => (await redis.get('kept')) === 'new');
    await until(() => gaps.length > 0);

    // It comes back as a primary, and takes writes until a sentinel tells it better.
    await (strike === 'kill' ? old.restart() : old.thaw());
    await expectDataCommands(redis);
    await expectQueryCache(redis);
    await expectMessages(redis);
    await expectStreams(redis);
    await redis.publish('alerts', 'after');
    await until(() => heard.length > 0);
    expect(heard).toEqual(['after']);
    expect(await callsOf('xadd', [old, next])).toBe(await callsOf('xadd', [next]));
  });
});

test('a planned failover takes a blocked call along, and replica reads follow', async () => {
  const group = await ownGroup();
  const [old, next] = group.nodes;
  const redis = clientOf(group, { ...PATIENT, refreshInterval: 250 });
  const readsOn = async (node) => {
    const before = await callsOf('get', [node]);
    expect(await redis.with({ readFrom: 'replica' }).get('a')).toBe('1');
    return (await callsOf('get', [node])) - before;
  };
  await redis.set('a', 1);
  await replicated(group, old);
  expect(await readsOn(next)).toBe(1);
  const popped = redis.blpop('jobs', 0);
  await until(async () => (await blockedOn([old])) === 1);
  expect(await group.failover(old)).toBe(next);
  await redis.rpush('jobs', 'job');
  expect(await popped).toEqual(['jobs', 'job']);
  await until(() => redis.nodes('replica')[0]?.address === old.address);
  expect(await readsOn(old)).toBe(1);
});

test('a sentinel that is behind cannot lead a client back to a deposed primary', async () => {
  const group = await ownGroup();
  const [old, next] = group.nodes;
  const [behind] = group.sentinels;
  const stale = await standIn(behind);
  const stories = new Map();
  for (const question of ['MASTER', 'GET-MASTER-ADDR-BY-NAME']) {
    const reply = await behind.call('SENTINEL', question, 'mymaster');
    stories.set(
      question,
      `*${reply.length}\r\n${reply.map((word) => `$${word.length}\r\n${word}\r\n`).join('')}`,
    );
  }
  await group.failover(old);
  await old.call('REPLICAOF', 'NO', 'ONE');
  changeCommands(stale, ([, question]) =>
    stories.has(question) ? ['PING', `<${question}>`] : undefined,
  );
  stale.onReply = (chunk) =>
    chunk.toString().replace(/\$\d+\r\n<([A-Z-]+)>\r\n/g, (_, question) => stories.get(question));
  const redis = clientOf(
    [stale.address, ...group.sentinels.slice(1).map(({ address }) => address)],
    {
      sentinel: { name: 'mymaster' },
      refreshInterval: 250,
    },
  );
  await redis.incr('count');
  await Promise.all(group.sentinels.slice(1).map((sentinel) => sentinel.kill()));
  const { refreshes } = redis.stats();
  await until(async () => (await redis.incr('count'), redis.stats().refreshes > refreshes + 4));
  expect(
    stale.received.filter((words) => isAny(words, ['SENTINEL MASTER'])).length,
  ).toBeGreaterThan(3);
  expect(await old.call('GET', 'count')).toBe(null);
  expect(primaryOf(redis)).toBe(next.address);
});

test('a named primary that says it is a replica gets no calls', async () => {
  const group = await ownGroup({ sentinels: 1 });
  const [primary, replica] = group.nodes;
  await group.sentinels[0].call('SENTINEL', 'SET', 'mymaster', 'down-after-milliseconds', 600_000);
  await primary.call('REPLICAOF', replica.host, replica.port);
  const redis = clientOf(group, PATIENT);
  const read = redis.get('a');
  await until(() => redis.nodes()[0]?.state === 'up');
  const error = await failureOf(redis.with({ timeout: 200 }).get('a'));
  expect(error).toMatchObject({
    outcome: 'not-run',
    message: expect.stringContaining('it is a replica'),
  });
  expect(await callsOf('get', [primary])).toBe(0);
  await primary.call('REPLICAOF', 'NO', 'ONE');
  expect(await read).toBe(null);
});

test('one seed is enough: the client learns the other sentinels, and outlives the seed', async () => {
  const group = await ownGroup();
  const [seed, ...others] = group.sentinels;
  const redis = clientOf(`redis+sentinel://${seed.address}/mymaster`, {
    ...PATIENT,
    name: 'learner',
  });
  await redis.set('a', 1);
  for (const other of others)
    await until(async () => /name=learner/.test(await other.call('CLIENT', 'LIST')));
  await replicated(group, group.nodes[0]);
  await Promise.all([seed.kill(), group.nodes[0].kill()]);
  expect(await redis.get('a')).toBe('1');
  expect(primaryOf(redis)).toBe(group.nodes[1].address);
});

test('without events or HELLO, and at a 300 ms round trip, it asks when the primary is suspect', async () => {
  const group = await ownGroup();
  const options = { ...PATIENT, refreshInterval: Infinity };
  const { redis, network } = await relayedClient(group, options, { roundTrip: 300 });
  for (const sentinel of group.sentinels)
    changeCommands(network.of(sentinel), (words) =>
      isAny(words, ['SUBSCRIBE', 'HELLO']) ? ['NOSUCH'] : undefined,
    );
  for (const node of group.nodes) changeCommands(network.of(node), lacking(['HELLO']));
  await redis.with({ waitReplicas: 1 }).set('a', 1);
  group.nodes[0].freeze();
  expect(await redis.get('a')).toBe('1');
  expect(primaryOf(redis)).toBe(group.nodes[1].address);
});

test('a group that is set up anew, with its epoch back at 0, is followed', async () => {
  const group = await ownGroup({ sentinels: 1 });
  const [first] = group.nodes;
  await group.failover(first);
  const redis = await clientOf(group, { ...PATIENT, refreshInterval: 250 }).connect();
  await group.sentinels[0].call('SENTINEL', 'REMOVE', 'mymaster');
  await first.call('REPLICAOF', 'NO', 'ONE');
  await group.nodes[1].call('REPLICAOF', first.host, first.port);
  await group.sentinels[0].call('SENTINEL', 'MONITOR', 'mymaster', first.host, first.port, 1);
  await redis.set('a', 'anew');
  expect(await first.call('GET', 'a')).toBe('anew');
});

test('sentinels have their own credentials and TLS, and each mistake is named', async () => {
  const group = await ownGroup({ sentinels: 1, password: 'data', tls: files });
  const [sentinel] = group.sentinels;
  const tls = { ca, servername: 'localhost' };
  await sentinel.call(
    'ACL',
    'SETUSER',
    'watcher',
    'on',
    '>watch',
    '+sentinel',
    '+subscribe',
    '+ping',
    'allchannels',
  );
  await sentinel.call('ACL', 'SETUSER', 'default', '>admin');
  const login = { username: 'watcher', password: 'watch' };
  await expectDataCommands(clientOf(group, { tls, sentinel: login }));
  const mistake = (seeds, options) =>
    failureOf(clientOf(seeds, { tls, sentinel: login, ...options }).connect());

  expect(await mistake(group, { sentinel: {} })).toMatchObject({
    code: 'AUTH_FAILED',
    message: expect.stringContaining('sentinel.password'),
  });
  expect((await mistake(group, { sentinel: { ...login, tls: false } })).message).toContain(
    'TLS port',
  );
  expect((await mistake(group, { sentinel: { ...login, tls: true } })).code).toBe('TLS_FAILED');
  expect(await mistake(group, { tls: true, sentinel: { ...login, tls } })).toMatchObject({
    code: 'TLS_FAILED',
    node: group.nodes[0].address,
  });
  expect((await mistake(group.url.replace(':data@', ':wrong@'))).code).toBe('AUTH_FAILED');
  expect((await mistake(group.url.replace('mymaster', 'other'))).message).toContain(
    'no group named "other"',
  );
  expect(
    (await mistake(sentinel.address, { sentinel: undefined, password: 'admin' })).message,
  ).toContain('redis+sentinel://');
  const atNode = await mistake(group.nodes[0].address, {
    sentinel: { name: 'mymaster', password: 'data' },
  });
  expect(atNode.message).toContain('not a Sentinel');
});
