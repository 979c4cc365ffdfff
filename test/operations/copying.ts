import { randomBytes } from 'node:crypto';
import { expect } from 'vitest';
import { isAtLeast, range } from '../support/fixtures';
import { startSlotwise } from '../support/operations';
import { ownFolder } from '../support/rings';

export const hasFieldTtls = isAtLeast(7.4, 9);

/** Runs of `slotwise copy` that share a folder for their checkpoints. */
export function copier(env = {}) {
  const folder = ownFolder();
  const start = (from, to, ...flags) =>
    startSlotwise(
      ['copy', from.url ?? from.address ?? from, to.url ?? to.address ?? to, '--json', ...flags],
      {
        env: { XDG_STATE_HOME: folder, ...env },
      },
    );
  const finish = async ({ done }) => {
    const { code, stdout, stderr } = await done;
    return { code, stderr, ...(stdout && JSON.parse(stdout)) };
  };
  return { folder, start, finish, run: (...args) => finish(start(...args)) };
}

export async function fillStrings(redis, count) {
  const keys = range(count, (n) => `key:${n}`);
  await redis.mset(keys.flatMap((key) => [key, key]));
  return keys;
}

const BINARY = Buffer.from([0xff, 0, 13, 10, 0x7d, 0x7b]);

/** A key of each type, with `size` elements where it has several. Gives their names. */
export async function fillTypes(redis, size) {
  const items = range(size, (n) => Buffer.concat([BINARY, Buffer.from(`${n}`.padEnd(100))]));
  await redis.set(BINARY, randomBytes(size * 200));
  await redis.set('', '');
  await redis.set('brief', 1, 'EX', 600);
  await redis.rpush('list', items);
  await redis.expire('list', 900);
  await redis.sadd('set}', items);
  await redis.hset(
    '{}hash',
    items.flatMap((item) => [item, item]),
  );
  if (hasFieldTtls) await redis.call('HEXPIRE', '{}hash', 700, 'FIELDS', 1, items[1]);
  await redis.call(
    'ZADD',
    'scores',
    '-inf',
    'low',
    'inf',
    'high',
    items.flatMap((item, at) => [at / 7, item]),
  );
  await Promise.all(
    items.map((item, at) => redis.xadd('stream', `${at + 1}-1`, 'field', item, 'field', 'twice')),
  );
  await redis.xdel('stream', `${size}-1`);
  await redis.xgroup('CREATE', 'stream', 'workers', 0);
  await redis.xreadgroup(
    'GROUP',
    'workers',
    'busy',
    'COUNT',
    Math.ceil(size / 3),
    'STREAMS',
    'stream',
    '>',
  );
  await redis.call('XGROUP', 'CREATECONSUMER', 'stream', 'workers', 'idle');
  await redis.call('XGROUP', 'CREATE', 'empty', 'waiting', '$', 'MKSTREAM');
  return [BINARY, '', 'brief', 'list', 'set}', '{}hash', 'scores', 'stream', 'empty'];
}

/** Reads what `fillTypes` wrote, without the code that is being tested. */
async function contentsOf(client) {
  const redis = client.with({ binary: true });
  const sorted = (items) => items.map((item) => item.toString('hex')).sort();
  const groups = (key) => redis.call('XINFO', 'GROUPS', key);
  const contents = await Promise.all([
    redis.mget(BINARY, '', 'brief'),
    redis.lrange('list', 0, -1),
    redis.smembers('set}').then(sorted),
    redis.hkeys('{}hash').then(sorted),
    redis.hvals('{}hash').then(sorted),
    redis.zrange('scores', 0, -1, 'WITHSCORES'),
    redis.xrange('stream', '-', '+'),
    redis.xpending('stream', 'workers'),
    redis.xinfoStream('stream').then((info) => [info.lastGeneratedId, info.entriesAdded]),
    groups('stream'),
    groups('empty'),
    redis.dbsize(),
  ]);
  return JSON.stringify(contents);
}

export async function expectSameTypes(from, to) {
  expect((await contentsOf(to)) === (await contentsOf(from)), 'the contents are equal').toBe(true);
  const ttlsOf = async (redis) => [
    ...(await Promise.all(['brief', 'list', 'set}', BINARY].map((key) => redis.ttl(key)))),
    ...(hasFieldTtls
      ? await redis.call(
          'HTTL',
          '{}hash',
          'FIELDS',
          1,
          Buffer.concat([BINARY, Buffer.from('1'.padEnd(100))]),
        )
      : []),
  ];
  const [wanted, found] = await Promise.all([ttlsOf(from), ttlsOf(to)]);
  expect(found).toEqual(wanted.map((ttl) => (ttl === -1 ? ttl : expect.closeTo(ttl, -1))));
}
