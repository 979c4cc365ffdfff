import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startProxy } from 'slotwise/proxy';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  callsOf,
  clientOf,
  isAtLeast,
  ownCluster,
  PATIENT,
  range,
  until,
} from '../support/fixtures';
import { slotwise } from '../support/operations';
import { Relay } from '../support/relay.mjs';
import { plainServers, ringFile, ringOf } from '../support/rings';
import { copier, expectSameTypes, fillStrings, fillTypes, hasFieldTtls } from './copying';

async function twoServers(options) {
  const [from, to] = await plainServers(2, options);
  return { from, to, source: clientOf(from.address), target: clientOf(to.address) };
}

test('every type goes from a server to a Sentinel group, a ring, a cluster and back', async () => {
  const [[first, last, ...members], group, cluster] = await Promise.all([
    plainServers(4),
    ownCluster({ sentinels: 1, password: 'p@ss' }),
    ownCluster({ config: PATIENT }),
  ]);
  const source = clientOf(first.address);
  const { length } = await fillTypes(source, 10);
  const stops = [
    [first, source],
    [group, clientOf(group)],
    [ringFile(members, { redis_db: 3 }), ringOf(members, { database: 3 })],
    [cluster, clientOf(cluster)],
    [last, clientOf(last.address)],
  ];
  for (const [at, [to, target]] of stops.slice(1).entries()) {
    const report = await copier().run(stops[at][0], to, '--verify');
    expect(report).toMatchObject({
      code: 0,
      copied: length,
      verified: { same: length },
      problems: [],
    });
    await expectSameTypes(source, target);
  }
});

describe.each([
  [
    'a cluster',
    async (options) => ownCluster({ ...options }).then((own) => [own, clientOf(own), own.nodes]),
  ],
  [
    'a ring',
    async (options) =>
      plainServers(2, options).then((nodes) => [ringFile(nodes), ringOf(nodes), nodes]),
  ],
])('into %s', (_, startTarget) => {
  test('large keys go a piece at a time', async () => {
    const [[from], [to, target, nodes]] = await Promise.all([
      plainServers(1),
      startTarget({ config: PATIENT }),
    ]);
    const source = clientOf(from.address);
    const { length } = await fillTypes(source, 12_000);
    expect(await copier().run(from, to, '--verify')).toMatchObject({
      code: 0,
      copied: length,
      changing: 0,
    });
    await expectSameTypes(source, target);
    expect(await callsOf('restore', nodes)).toBe(3);
  });

  test('keys go by type if the target takes no dumps', async () => {
    const [[from], [to, target, nodes]] = await Promise.all([
      plainServers(1),
      startTarget({ config: PATIENT }),
    ]);
    for (const node of nodes) await node.call('ACL', 'SETUSER', 'default', '-restore');
    const source = clientOf(from.address);
    await fillTypes(source, 10);
    expect(await copier().run(from, to, '--verify')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('by type'),
    });
    await expectSameTypes(source, target);
  });
});

test('a source that refuses DUMP, MEMORY and INFO is copied by type', async () => {
  const { from, to, source, target } = await twoServers();
  await fillTypes(source, 300);
  await from.call(
    'ACL',
    'SETUSER',
    'reader',
    'on',
    '>secret',
    '~*',
    '+@all',
    '-dump',
    '-memory',
    '-info',
  );
  expect(await copier().run(`redis://reader:secret@${from.address}`, to, '--verify')).toMatchObject(
    { code: 0 },
  );
  await expectSameTypes(source, target);
});

test.runIf(hasFieldTtls)('what one member lacks is still asked of the others', async () => {
  const [to, ...members] = await plainServers(3);
  const [ring, target] = [ringOf(members), clientOf(to.address)];
  const keys = range(200, (n) => `hash:${n}`);
  for (const key of keys) await ring.hset(key, 'field', 1);
  const expiring = await members[1].call('KEYS', '*');
  for (const key of expiring) await ring.call('HEXPIRE', key, 700, 'FIELDS', 1, 'field');
  await members[0].call('ACL', 'SETUSER', 'default', '-hpttl');
  await to.call('ACL', 'SETUSER', 'default', '-restore');
  expect(await copier().run(ringFile(members), to, '--rate', 200)).toMatchObject({ code: 0 });
  const ttls = await Promise.all(
    expiring.map((key) => target.call('HTTL', key, 'FIELDS', 1, 'field')),
  );
  expect(Math.min(...ttls.flat())).toBeGreaterThan(600);
});

test('a far expiry, and pending entries that were trimmed or released, are no obstacle', async () => {
  const { from, to, source, target } = await twoServers();
  await to.call('ACL', 'SETUSER', 'default', '-restore');
  await source.set('far', 1, 'EX', 99_999_999_999_999);
  for (const id of ['1-1', '2-1', '3-1']) await source.xadd('capped', id, 'field', 1);
  await source.xgroup('CREATE', 'capped', 'workers', 0);
  await source.xreadgroup('GROUP', 'workers', 'busy', 'STREAMS', 'capped', '>');
  await source.xtrim('capped', 'MAXLEN', 2);
  if (isAtLeast(8.8, Infinity))
    await source.call('XNACK', 'capped', 'workers', 'FATAL', 'IDS', 1, '3-1');
  expect(await copier().run(from, to, '--verify')).toMatchObject({ code: 0, copied: 2 });
  expect(await target.ttl('far')).toBeGreaterThan(99_999_999_999_000);
  expect((await target.xpending('capped', 'workers')).slice(0, 3)).toEqual([2, '2-1', '3-1']);
});

test('a queue that moves while it is read is named, and a sorted set loses no member', async () => {
  const { from, to, source, target } = await twoServers();
  const items = range(4000, (n) => `${n}`.padEnd(1000));
  await source.rpush('queue', items);
  await source.call(
    'ZADD',
    'scores',
    items.flatMap((item, at) => [at, item]),
  );
  // Each piece that is read has a write behind it.
  const relay = await Relay.to(from);
  onTestFinished(() => relay.close());
  const stir = `redis.call('LMOVE', 'queue', 'queue', 'LEFT', 'RIGHT')
    redis.call('ZINCRBY', 'scores', 4000, redis.call('ZRANGE', 'scores', 0, 0)[1])`;
  relay.roundTrip = 40;
  relay.onRequest = (chunk) => (source.eval(stir, 0).catch(() => {}), chunk);
  expect(await copier().run(relay, to)).toMatchObject({
    problems: expect.arrayContaining([expect.stringContaining('"queue": It changed')]),
  });
  expect(await target.zcard('scores')).toBe(4000);
});

test('--match chooses keys, and --dry-run writes none', async () => {
  const { from, to, source, target } = await twoServers();
  await fillStrings(source, 100);
  await clientOf(from.address, { database: 5 }).set('elsewhere', 1);
  await target.set('key:10', 'own');
  const { run } = copier();
  expect(await run(from, to, '--match', 'key:1?', '--dry-run')).toMatchObject({
    dryRun: true,
    copied: 9,
    existing: 1,
    stderr: expect.stringContaining('db5'),
  });
  expect(await target.dbsize()).toBe(1);
  expect(
    (
      await slotwise(['copy', from.address, to.address, '--match', 'key:1?'], {
        env: { XDG_STATE_HOME: '/dev/null' },
      })
    ).stdout,
  ).toBe('Copied 9 keys.\n1 are in TO already, and keep their value.\n');
  expect((await target.keys('*')).sort()).toEqual(range(10, (n) => `key:1${n}`));
});

test.each([10, 2e6])(
  'a key of %d bytes that exists is kept, stops the copy, or is replaced',
  async (size) => {
    const { from, to, source, target } = await twoServers();
    const value = 'x'.repeat(size);
    await source.mset({ taken: value, equal: value });
    await target.set('equal', value);
    await target.rpush('taken', 'own');
    const { run } = copier();
    expect(await run(from, to)).toMatchObject({ code: 0, copied: 0, existing: 2 });
    expect(await run(from, to, '--existing', 'fail')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('taken'),
    });
    expect(await target.lrange('taken', 0, -1)).toEqual(['own']);
    expect(await run(from, to, '--existing', 'replace')).toMatchObject({ code: 0, copied: 2 });
    expect([(await target.get('taken')) === value, await target.dbsize()]).toEqual([true, 2]);
    expect((await run(from, to, '--existing', 'fail')).code).toBe(0);
  },
);

test('--verify finds each kind of difference, and none in the order of a set', async () => {
  const { from, to, source, target } = await twoServers();
  await fillTypes(source, 10);
  const { run } = copier();
  await run(from, to);
  await source.sadd('order', 'a', 'b', 'c');
  await target.sadd('order', 'c', 'b', 'a');
  await target.del('');
  await target.persist('brief');
  await target.lset('list', 9, 'other');
  await target.sadd('set}', 'in place of', await target.spop('set}').then(() => []));
  await target.hset('{}hash', (await target.with({ binary: true }).hkeys('{}hash'))[0], 'other');
  await target.zincrby(
    'scores',
    1e-9,
    (await target.with({ binary: true }).zrange('scores', 3, 3))[0],
  );
  await target.xack('stream', 'workers', '1-1');
  await target.set('\x1b[2J', 1);
  expect(await run(from, to, '--verify', '--dry-run')).toMatchObject({
    code: 1,
    verified: { same: 3, missing: 1, expiry: 1, value: 5, extra: 1 },
    problems: expect.arrayContaining([
      '"list": The values differ.',
      '"\\u001b[2J": Only TO has it.',
    ]),
  });
});

test('growing a ring copies only the keys whose place changed, and --prune removes their old copies', async () => {
  const nodes = await plainServers(4);
  const old = nodes.slice(0, 3);
  // By another spelling, so that only the servers themselves can show that they are shared.
  const [before, after] = [
    ringFile(old.map(({ port }) => ({ address: `localhost:${port}` }))),
    ringFile(nodes),
  ];
  const keys = await fillStrings(ringOf(old), 3000);
  const { run } = copier();
  expect(await run(before, after, '--prune', '--yes')).toMatchObject({
    uncopied: expect.toSatisfy((n) => n > 0),
    deleted: 0,
  });
  const report = await run(before, after, '--existing', 'replace', '--verify');
  const moved = await nodes[3].call('DBSIZE');
  expect(report).toMatchObject({ code: 0, copied: moved, inPlace: 3000 - moved });
  expect(await callsOf('restore', old)).toBe(0);
  for (const ring of [ringOf(old), ringOf(nodes)]) expect(await ring.mget(keys)).toEqual(keys);

  expect(await run(before, after, '--prune')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--yes'),
  });
  const deleted = await nodes[3].call('RANDOMKEY');
  await nodes[3].call('DEL', deleted);
  const prune = (...flags) => run(before, after, '--prune', ...flags);
  expect(await prune('--dry-run')).toMatchObject({ leftovers: moved, deleted: 0 });
  expect(await prune('--yes')).toMatchObject({ code: 0, deleted: moved - 1, uncopied: 1 });
  expect(await prune('--yes', '--uncopied')).toMatchObject({ deleted: 1 });
  await ringOf(nodes).set(deleted, deleted);
  expect([await ringOf(nodes).mget(keys), await ringOf(nodes).dbsize()]).toEqual([keys, 3000]);
});

test('wrong usage is refused before anything is written', async () => {
  const { from, to } = await twoServers();
  const proxy = await startProxy(from.address, { port: 0 });
  onTestFinished(() => proxy.close());
  const cases = [
    [[proxy, to], 2, 'FROM: It is a proxy'],
    [[from, `localhost:${from.port}`], 2, 'the same servers'],
    [[from, to, '--existing', 'merge'], 2, 'skip, replace, fail'],
    [[from, to, '--rate', 0], 2, '--rate'],
    [[from, to, '--prune'], 2, 'share none'],
    [[from, `redis://:wrong@${to.address}`], 1, 'TO: '],
  ];
  for (const [args, code, words] of cases)
    expect(await copier().run(...args)).toEqual({ code, stderr: expect.stringContaining(words) });
});

test('a full target stops the copy, and a key that it refuses does not', async () => {
  const { from, to, source } = await twoServers();
  await source.mset({ 'open:1': 1, 'closed:1': 1 });
  await to.call('ACL', 'SETUSER', 'writer', 'on', '>secret', '~open:*', '+@all');
  expect(await copier().run(from, `redis://writer:secret@${to.address}`)).toMatchObject({
    code: 1,
    copied: 1,
    failed: 1,
    problems: [expect.stringContaining('"closed:1": NOPERM')],
  });
  await to.call('CONFIG', 'SET', 'maxmemory', 1);
  expect(await copier().run(from, to)).toEqual({ code: 1, stderr: expect.stringContaining('OOM') });
});

describe('after an interruption', () => {
  async function interrupted(signal) {
    const sides = await twoServers();
    const keys = await fillStrings(sides.source, 6000);
    const copies = copier();
    const job = copies.start(sides.from, sides.to, '--rate', 1000);
    await until(async () => (await sides.target.dbsize()) > 1000);
    job.child.kill(signal);
    const { code } = await job.done;
    expect(await sides.target.dbsize()).toBeLessThan(6000);
    return { ...sides, ...copies, keys, code };
  }

  test.each(['SIGINT', 'SIGKILL'])('by %s, the same command goes on from there', async (signal) => {
    const { from, to, target, keys, run, folder, code } = await interrupted(signal);
    expect(code).toBe(signal === 'SIGINT' ? 130 : null);
    const report = await run(from, to);
    expect(report).toMatchObject({ code: 0, stderr: expect.stringContaining('Resuming') });
    expect(report.existing).toBeLessThan(1000);
    expect(await target.mget(keys)).toEqual(keys);
    expect(readdirSync(join(folder, 'slotwise')).filter((name) => name.endsWith('.json'))).toEqual(
      [],
    );
  });

  test('it starts again if the target was emptied, and refuses a newer checkpoint', async () => {
    const { from, to, target, run, folder } = await interrupted('SIGINT');
    const file = join(folder, 'slotwise', readdirSync(join(folder, 'slotwise'))[0]);
    const saved = readFileSync(file, 'utf8');
    writeFileSync(file, saved.replace('"version":1', '"version":2'));
    expect(await run(from, to)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('newer'),
    });
    writeFileSync(file, saved);
    await target.flushall();
    expect(await run(from, to)).toMatchObject({ code: 0, copied: 6000 });
  });
});

test('it copies over links with a round trip of 300 ms', async () => {
  const { from, to, source, target } = await twoServers();
  const relays = await Promise.all([from, to].map((node) => Relay.to(node)));
  for (const relay of relays) relay.roundTrip = 300;
  onTestFinished(() => Promise.all(relays.map((relay) => relay.close())).then(() => {}));
  const keys = await fillStrings(source, 5000);
  await source.set('brief', 1, 'EX', 600);
  expect(await copier().run(...relays, '--verify')).toMatchObject({ code: 0, copied: 5001 });
  expect(await target.mget(keys)).toEqual(keys);
});
