import fc from 'fast-check';
import { Cluster } from 'ioredis';
import { keySlot } from 'slotwise';
import { expect, onTestFinished, test } from 'vitest';
import { builtIn, isBuiltIn, methodNames, narrow } from '../../dist/commands/catalog.js';
import {
  CLUSTER_WIDE,
  loadScripts,
  parseCall,
  samples,
  SETUP,
  splitCalls,
} from '../support/command-samples';
import { clientOf, errorsOf, SEED, server, sharedCluster } from '../support/fixtures';

const cluster = await sharedCluster();
const [first] = cluster.nodes;
/** Redis 7 has dropped these. */
const DROPPED = ['post', 'host:', 'stralgo'];
const onServer = new Set((await first.call('COMMAND')).map(([name]) => name.toLowerCase()));
const callsOf = (sample, tag) => sample.split(';').map((text) => parseCall(text, tag));
const runnable = samples.filter((sample) =>
  callsOf(sample, '').every(({ name }) => onServer.has(name)),
);

function shapeOf(reply) {
  return Array.isArray(reply) ? reply.map(shapeOf) : typeof reply;
}

/** Every sample's replies through one client, each on fresh keys. */
async function repliesOf(client) {
  await clientOf(cluster).flushall();
  const entries = runnable.map(async (sample, tag) => {
    for (const { name, args } of splitCalls(SETUP).map((text) => parseCall(text, tag)))
      await client[name](...args);
    const replies = [];
    for (const { name, args, varies } of callsOf(sample, tag)) {
      const reply = await (client[name] ? client[name](...args) : client.call(name, ...args)).catch(
        (error) => ({ error: error.message }),
      );
      replies.push(varies ? shapeOf(reply) : reply);
    }
    return [sample, replies];
  });
  return Object.fromEntries(await Promise.all(entries));
}

test('every data command has a method and a sample', async () => {
  const sampled = new Set([
    ...samples.flatMap((sample) => callsOf(sample, '').map(({ name }) => name)),
    ...CLUSTER_WIDE,
  ]);
  expect(methodNames.filter((name) => !sampled.has(name))).toEqual([]);
  const data = await Promise.all(
    ['read', 'write'].map((category) => first.call('ACL', 'CAT', category)),
  );
  const lacking = data
    .flat()
    .map((name) => name.toLowerCase().split('|')[0])
    .filter((name) => !methodNames.includes(name));
  expect(
    lacking.filter(
      (name) =>
        ![
          'lolwut',
          'pfdebug',
          'restore-asking',
          'swapdb',
          'clusterscan',
          'cluster',
          'trimslots',
          ...DROPPED,
        ].includes(name),
    ),
  ).toEqual([]);
});

test.each([2, 3])(
  'under RESP%i every data command replies as through ioredis, and none is redirected',
  async (protocol) => {
    const redis = clientOf(cluster, { protocol });
    const peer = new Cluster([first.address], { redisOptions: { protocol: 2 } });
    onTestFinished(() => peer.disconnect());
    await loadScripts(redis);
    const expected = await repliesOf(peer);
    const movedBefore = await errorsOf('MOVED', cluster.nodes);
    expect(await repliesOf(redis)).toEqual(expected);
    expect(await errorsOf('MOVED', cluster.nodes)).toBe(movedBefore);
    const isTooNew = (sample) => server.isRedis6 && /^(bitcount .* BIT|expire .* NX)$/.test(sample);
    const failing = Object.keys(expected).filter(
      (sample) => expected[sample].some((reply) => reply?.error) && !isTooNew(sample),
    );
    expect(
      failing.filter(
        (sample) => !/^(get @l|incr @s|move|restore|zrank @z b WITHSCORE)/.test(sample),
      ),
    ).toEqual([]);
  },
);

test('keyPrefix reaches every key of every command, and leaves no trace in replies', async () => {
  const [plain, prefixed] = [clientOf(cluster), clientOf(cluster, { keyPrefix: 'app:' })];
  await loadScripts(plain);
  const expected = await repliesOf(plain);
  expect(await repliesOf(prefixed)).toEqual(expected);
  const keys = await plain.keys('*');
  expect(keys.length).toBeGreaterThan(runnable.length);
  expect(keys.filter((key) => !/^app:\{\d+\}\w+$/.test(key))).toEqual([]);
});

test('the keys of every sample are those of COMMAND GETKEYS', async () => {
  const tricky = [
    'sort @l BY STORE GET STORE STORE @new',
    'xread COUNT 1 STREAMS STREAMS @b 0 0',
    'migrate h 1  0 5 REPLACE AUTH x KEYS @a @b',
    'zunionstore @new 1 @z WEIGHTS 1',
    'eval $script 0 @s',
  ];
  for (const { name, args } of [...runnable, ...tricky].flatMap((sample) => callsOf(sample, 't'))) {
    const command = narrow(builtIn(name), args);
    const keys = command.routesByChannel ? [] : command.findKeys(args).map((index) => args[index]);
    const theirs = await first.call('COMMAND', 'GETKEYS', name, args).catch((error) => {
      expect(error.message).toMatch(/no key arguments|number of arguments|Invalid arguments/);
      return error.message.includes('no key arguments') || keys.length === 0 ? [] : undefined;
    });
    // Redis 7.0 does not have this form, and 6.2 lacks several.
    if (theirs === undefined && (args.at(-1) === 'WITHSCORE' || server.isRedis6)) continue;
    // Early builds of Redis 7.0 find no key in it.
    if (name === 'sort_ro' && theirs?.length === 0) continue;
    expect(keys.toSorted(), `${name} ${args.join(' ')}`).toEqual(theirs.toSorted());
  }
});

test('the table has every command of this server', () => {
  expect([...onServer].filter((name) => !isBuiltIn(name) && !DROPPED.includes(name))).toEqual([]);
});

test('keySlot agrees with CLUSTER KEYSLOT', async () => {
  const piece = fc.constantFrom(
    '{',
    '}',
    '{}',
    'a',
    'b',
    'é',
    '😀',
    '\ud800',
    '\udc00',
    '\0',
    '\x7f',
  );
  const key = fc.oneof(
    fc.array(piece).map((pieces) => pieces.join('')),
    fc
      .array(fc.constantFrom(0x7b, 0x7d, 0xff, 0x80, 0x61, 0))
      .map((bytes) => Uint8Array.from(bytes)),
    fc.string(),
  );
  const keys = [
    '',
    'foo{}{bar}',
    'a\ud800b',
    '{}a}',
    'a{}{b}',
    '{{b}}',
    ...fc.sample(key, { ...SEED, numRuns: 5000 }),
  ];
  expect(keys.map((each) => keySlot(each))).toEqual(
    await Promise.all(keys.map((each) => first.call('CLUSTER', 'KEYSLOT', each))),
  );
  expect(() => keySlot(7)).toThrow(/string or bytes/);
});
