import { describe, expect, test } from 'vitest';
import { clientOf, failureOf, range } from '../support/fixtures';
import { sharedKvrocks } from '../support/kvrocks';

const cluster = await sharedKvrocks(3);
const DOCUMENT = {
  name: 'Zoë "Z"',
  count: 1,
  on: true,
  none: null,
  tags: ['a', ['b']],
  place: { city: 'Oslo' },
};

describe.each([2, 3])('under RESP%i', (protocol) => {
  const keyPrefix = `resp${protocol}:`;

  test('each method takes and gives values', async () => {
    const { json } = clientOf(cluster, { protocol, keyPrefix });
    const calls = [
      [json.set('doc', '$', DOCUMENT), 'OK'],
      [json.get('doc'), DOCUMENT],
      [json.get('doc', '$.place'), [{ city: 'Oslo' }]],
      [json.get('doc', ['$.count', '$.on']), { '$.count': [1], '$.on': [true] }],
      [json.get('none'), null],
      [json.merge('doc', '$.place', { zip: '0150' }), 'OK'],
      [json.objkeys('doc', '$.place'), [['city', 'zip']]],
      [json.objlen('doc', '$.place'), [2]],
      [json.numincrby('doc', '$.count', 2), [3]],
      [json.nummultby('doc', '$.count', 0.5), [1.5]],
      [json.toggle('doc', '$.on'), [0]],
      [json.strappend('doc', '$.place.city', '"'), [5]],
      [json.strlen('doc', '$.place.city'), [5]],
      [json.arrappend('doc', '$.tags', ['c'], { d: 1 }), [4]],
      [json.arrinsert('doc', '$.tags', 0, 'first'), [5]],
      [json.arrindex('doc', '$.tags', ['c']), [3]],
      [json.arrpop('doc', '$.tags'), [{ d: 1 }]],
      [json.arrtrim('doc', '$.tags', 0, 1), [2]],
      [json.arrlen('doc', '$.tags'), [2]],
      [json.type('doc', '$.tags'), ['array']],
      [json.resp('doc', '$.tags'), [['[', 'first', 'a']]],
      [json.debug('MEMORY', 'doc', '$.tags'), [expect.any(Number)]],
      [json.clear('doc', '$.tags'), 1],
      [json.forget('doc', '$.on'), 1],
      [json.del('doc'), 1],
    ];
    expect(
      await Promise.all(
        calls.map(([call]) => call.catch((error) => `${error.command}: ${error.message}`)),
      ),
    ).toEqual(calls.map(([, reply]) => reply));
  });

  test('mget and mset take keys of any slots, also through call()', async () => {
    const redis = clientOf(cluster, { protocol, keyPrefix });
    const keys = range(30, (n) => (n % 3 ? `doc:${n}` : `{shared}${n}`));
    await redis.json.mset(keys.map((key, n) => [key, '$', [n]]));
    expect(await redis.json.mget(keys, 'none', '$[0]')).toEqual([...keys.map((_, n) => [n]), null]);
    await redis.call(
      'JSON.MSET',
      keys.flatMap((key, n) => [key, '$', `{"n":${n}}`]),
    );
    expect(await redis.call('json.mget', keys, '$.n')).toEqual(keys.map((_, n) => `[${n}]`));
    expect(
      await clientOf(cluster).json.mget(
        keys.map((key) => keyPrefix + key),
        '$.n',
      ),
    ).toEqual(keys.map((_, n) => [n]));
    expect(await redis.json.mget([], '$')).toEqual([]);
    expect(redis.stats().moved).toBe(0);
  });

  test('they work in pipelines, in transactions and on binary views', async () => {
    const redis = clientOf(cluster, { protocol, keyPrefix });
    const pipeline = redis
      .pipeline()
      .json.mset('a', '$', 1, 'b', '$', [2])
      .json.mget('a', 'b', '$');
    expect(await pipeline.exec()).toEqual(['OK', [[1], [[2]]]]);
    const multi = redis.multi().json.set('a', '$', DOCUMENT).exists('a').json.get('a');
    expect(await multi.exec()).toEqual(['OK', 1, DOCUMENT]);
    expect(await redis.with({ binary: true }).json.get('a')).toEqual(DOCUMENT);
  });
});

test('a value that JSON would change is refused, and so is its transaction', async () => {
  const redis = clientOf(cluster);
  const circle = {};
  circle.self = circle;
  for (const value of [undefined, { a: NaN }, [1n], new Map([[1, 2]]), { run() {} }, circle]) {
    const refused = { code: 'INVALID_ARGUMENT', outcome: 'not-run' };
    expect(await failureOf(redis.json.set('lost', '$', value))).toMatchObject(refused);
    expect(
      await failureOf(redis.multi().set('lost', 1).json.set('lost', '$', value).exec()),
    ).toMatchObject(refused);
  }
  expect(await redis.exists('lost')).toBe(0);
});

test('an integer that a number would round is an error', async () => {
  const redis = clientOf(cluster);
  await redis.call(
    'JSON.SET',
    'big',
    '$',
    '{"id":9007199254740993,"text":"9007199254740993","safe":9007199254740991}',
  );
  expect(await failureOf(redis.json.get('big'))).toMatchObject({
    code: 'UNSAFE_INTEGER',
    outcome: 'ran',
  });
  expect(await redis.json.get('big', '$.text', '$.safe')).toEqual({
    '$.text': ['9007199254740993'],
    '$.safe': [2 ** 53 - 1],
  });
});
