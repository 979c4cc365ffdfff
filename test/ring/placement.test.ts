import { join } from 'node:path';
import fc from 'fast-check';
import { createClient } from 'slotwise';
import { describe, expect, test } from 'vitest';
import { readPool } from '../../dist/cli/twemproxy-file.js';
import { clientOf, failureOf, range, SEED, sharedCluster, thrownBy } from '../support/fixtures';
import { slotwise } from '../support/operations';
import { ownFile, ownFolder, ownTwemproxy, plainServers } from '../support/rings';
import { poolText } from '../support/twemproxy.mjs';

const nodes = await plainServers(5, {}, sharedCluster);
const pieces = ['{', '}', '{}', '$', ':', 'é', '😀', '\ud800', '\0', 'user', '7', ' '];
const anyKey = fc.oneof(
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ maxLength: 4 })))
    .map((parts) => parts.join('')),
  fc
    .array(fc.oneof(fc.constantFrom(0x7b, 0x7d, 0x24), fc.nat(255)), { maxLength: 24 })
    .map((bytes) => Buffer.from(bytes)),
);
const keys = [
  '',
  '{}',
  '{}{a}',
  '}{a}',
  '{{a}}',
  '{a',
  '$$a$',
  ...fc.sample(anyKey, { ...SEED, numRuns: 5000 }),
];

/** Writes through twemproxy, and reads each key where the client looks for it. */
async function expectSamePlaces(twemproxy, redis, login = {}) {
  const value = twemproxy.address;
  const proxied = clientOf(twemproxy.address, { mode: 'proxy', timeout: 30_000, ...login });
  await Promise.all(keys.map((key) => proxied.set(key, value)));
  const found = await Promise.all(keys.map((key) => redis.get(key)));
  expect(keys.filter((_, at) => found[at] !== value)).toEqual([]);
  expect(await redis.mget(keys)).toEqual(found);
}

async function clientFor(file) {
  const { members, hashTag, password, database } = await readPool(file);
  return clientOf(members, { mode: 'ring', hashTag, password, database });
}

describe('keys are where twemproxy puts them', () => {
  test('with the defaults, and addresses for names', async () => {
    const servers = nodes.map(({ address }) => `${address}:1`);
    const twemproxy = await ownTwemproxy((listen) =>
      poolText(servers, { listen, hash_tag: '"{}"' }),
    );
    const list = nodes.map(({ address }) => address).toReversed();
    await expectSamePlaces(twemproxy, clientOf(list.join(), { mode: 'ring' }));
    for (const node of nodes) expect(await node.call('DBSIZE')).toBeGreaterThan(100);
  });

  test.each([
    ['no hash tag', [1, 1, 1], undefined],
    ['weights', [1, 2, 3, 10, 500], '{}'],
    ['a tag of one character twice', [7, 3], '$$'],
    ['so many members that rounding decides', range(25, () => 1), '{}'],
    ['random weights', fc.sample(fc.integer({ min: 1, max: 99 }), { ...SEED, numRuns: 61 }), ':}'],
  ])('with %s', async (_, weights, hashTag = '') => {
    const members = weights.map((weight, at) => {
      const { host, port } = nodes[at % nodes.length];
      return { host, port, weight, name: `shärd-${at}` };
    });
    const servers = members.map(
      ({ host, port, weight, name }) => `${host}:${port}:${weight} ${name}`,
    );
    const tag = hashTag && { hash_tag: `"${hashTag}"` };
    const twemproxy = await ownTwemproxy((listen) => poolText(servers, { listen, ...tag }));
    await expectSamePlaces(twemproxy, clientOf(members, { mode: 'ring', hashTag }));
  });

  test('with a host in capitals, and a unix socket', async () => {
    const socket = join(ownFolder(), 'redis.sock');
    await plainServers(1, { config: { unixsocket: socket } });
    const servers = [`LocalHost:${nodes[0].port}:1`, `${socket}:2`, `${nodes[1].address}:1`];
    const twemproxy = await ownTwemproxy((listen) => poolText(servers, { listen }));
    await expectSamePlaces(twemproxy, await clientFor(twemproxy.file));
  });

  test('with another database', async () => {
    const servers = nodes.map(({ address }) => `${address}:1`);
    const twemproxy = await ownTwemproxy((listen) => poolText(servers, { listen, redis_db: 3 }));
    await expectSamePlaces(twemproxy, await clientFor(twemproxy.file));
  });

  test('with a file as people write it', async () => {
    const [first, second] = await plainServers(2, { password: '007' });
    const text = (listen) =>
      `\ufeff# Sessions
sessions:   # the one in use
    listen: "${listen}"
    hash: fnv1a_64
    hash_tag: '{}'
    distribution: ketama
    timeout: 4000

    redis: true
    redis_auth: 007
    redis_db: 2
    servers:
    - ${first.address}:1 cache-01   # rack A
    #- 127.0.0.1:1:1 retired
    - "${second.address}:3 cache-02"
`.replaceAll('\n', '\r\n');
    const twemproxy = await ownTwemproxy(text);
    await expectSamePlaces(twemproxy, await clientFor(twemproxy.file), { password: '007' });
    expect(await slotwise(['call', twemproxy.file, 'GET', '{a'])).toMatchObject({
      code: 0,
      stdout: `${twemproxy.address}\n`,
      stderr: expect.stringContaining('redis_db has no effect'),
    });
  });
});

test('a file that cannot be followed is refused by name, and its password is not shown', async () => {
  const pool = (settings, servers = ['127.0.0.1:1:1']) =>
    poolText(servers, { redis_auth: 'hunter2', ...settings });
  const two = pool() + pool().replace('pool', 'other');
  const cases = [
    [pool({ hash: 'murmur' }), 'the hash "murmur"'],
    [pool({ distribution: 'modula' }), 'the distribution "modula"'],
    [pool({ redis: false }), 'memcached'],
    [pool({ hash_tag: '{}' }), 'hash_tag in quotes'],
    [pool({ hash_tag: '"{{}}"' }), 'two characters'],
    [pool({ redis_db: 'one' }), 'redis_db'],
    [pool({}, ['127.0.0.1:1']), 'host:port:weight'],
    [pool({}, []), 'no list of servers'],
    [pool({ redis_auth: '"hunter2' }), 'not valid YAML'],
    [two, 'one of: pool, other'],
    ['', 'no twemproxy pool'],
    [`#${'x'.repeat(2 ** 20)}`, 'over 1 MiB'],
  ];
  for (const [text, words] of cases) {
    const { code, message } = await failureOf(readPool(ownFile('ring.yml', text)));
    expect([code, message]).toEqual(['INVALID_ARGUMENT', expect.stringContaining(words)]);
    expect(message).not.toContain('hunter2');
  }
  expect((await readPool(`${ownFile('ring.yaml', two)}#other`)).members).toHaveLength(1);
  expect(await slotwise(['status', ownFile('ring.yml', pool())])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('for a cluster'),
  });
});

test('members that make no ring are refused', () => {
  const member = { host: '127.0.0.1', port: 1 };
  const cases = [
    [[], {}, '1 to 1024 members'],
    [range(1025, (n) => `127.0.0.1:${n + 1}`), {}, '1 to 1024 members'],
    [[member, member], {}, 'Two members'],
    [[{ ...member, weight: 0 }], {}, 'weight'],
    [[{ ...member, name: '' }], {}, 'name'],
    [[{ ...member, wieght: 1 }], {}, '"wieght"'],
    [[{ url: 'a:1,b:1', name: 'both' }], {}, 'several addresses'],
    [['redis+sentinel://127.0.0.1:1'], {}, 'name of its group'],
    [['redis://:a@127.0.0.1:1', 'redis://:b@127.0.0.1:2'], {}, 'disagree'],
    [[member], { hashTag: '{' }, 'hashTag'],
    [[member], { sentinel: { name: 'mymaster' } }, 'sentinel.name'],
    [[member], { mode: 'auto', hashTag: '{}' }, "needs mode: 'ring'"],
    [[{ ...member, weight: 2 }], { mode: 'auto' }, "need mode: 'ring'"],
  ];
  for (const [members, options, words] of cases)
    expect(thrownBy(() => createClient(members, { mode: 'ring', ...options }))).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(words),
    });
});
