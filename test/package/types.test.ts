import { expect, test } from 'vitest';
import { methodNames } from '../../dist/commands/catalog.js';
import { optionSamples } from '../support/option-samples';
import { typeErrorsOf } from '../support/typecheck';

const USAGE = `
  import { createClient, type Commands } from 'slotwise';
  type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  declare function gives<Expected>(): <Actual>(call: Promise<Actual>, ...same: Same<Actual, Expected> extends true ? [] : [never]) => void;
  const redis = createClient('host');

  const typed: Same<keyof Commands, '${methodNames.join("' | '")}' | 'xinfoStream' | 'xinfoGroups' | 'xinfoConsumers'> = true;
  gives<string | null>()(redis.get('k'));
  gives<'OK'>()(redis.set('k', 1, 'EX', 5));
  gives<'OK' | null>()(redis.set('k', 1, 'px', 5, 'nx'));
  gives<string | null>()(redis.set('k', 1, 'NX', 'GET'));
  gives<(Buffer | null)[]>()(redis.with({ binary: true }).with({ timeout: 5 }).mget(['a'], 'b'));
  gives<bigint>()(createClient('host', { bigint: true }).incr('k'));
  gives<number>()(createClient('host', { bigint: true }).with({ bigint: false }).incr('k'));
  gives<string[] | null>()(redis.lpop('k', 2));
  gives<[string, string] | null>()(redis.blpop('a', 'b', 0));
  gives<[string | null, number, Record<string, string>, string[] | null]>()(redis.multi().get('k').incr('k').hgetall('k').lpop('k', 2).exec());
  gives<[PromiseSettledResult<number>]>()(redis.pipeline().lua(redis.lua<number>('')).settle());
  gives<number>()(redis.watch('k', (tx) => tx.llen('k')));
  gives<'OK'>()(redis.set('k', 1, { EX: 5 }));
  gives<'OK' | null>()(redis.set('k', 1, { EX: 5, NX: Math.random() < 1 }));
  gives<string | null>()(redis.set('k', 1, { GET: true }));
  gives<number>()(redis.zadd('k', 1, 'a', { NX: true }));
  gives<string | null>()(redis.zadd('k', 1, 'a', { INCR: true }));
  gives<number[]>()(redis.lpos('k', 'a', { COUNT: 0 }));
  gives<number>()(redis.sort('k', { STORE: 'to' }));
  gives<string>()(redis.xadd('k', '*', { a: 1 }, { MAXLEN: ['~', 5] }));
  gives<string | null>()(redis.xadd('k', '*', { a: 1 }, { NOMKSTREAM: true }));
  gives<['OK' | null, number]>()(redis.multi().set('k', 1, { XX: true }).call<number>('X').exec());
  ${optionSamples.map(({ name, args, options }) => `redis.${name}(${JSON.stringify([...args, options]).slice(1, -1)});`).join('\n')}

  // @ts-expect-error: SET has no such option
  redis.set('k', 1, { TTL: 5 });
  // @ts-expect-error: a Date is no value
  redis.hset('k', { born: new Date() });
  // @ts-expect-error: nor in a batch
  redis.multi().hset('k', { born: new Date() });
  // @ts-expect-error: a misspelt option
  createClient('host', { timeout: 5, pasword: '' });
  // @ts-expect-error: EX needs a time
  redis.set('k', 1, 'EX');
  // @ts-expect-error: not a value
  redis.pipeline().set('k', undefined);
  // @ts-expect-error: the check itself can fail
  gives<string>()(redis.get('k'));`;

test(
  'replies are typed by command, option and view, and mistakes do not compile',
  { timeout: 180_000 },
  async () => {
    expect(await typeErrorsOf({ usage: USAGE })).toBe('');
  },
);
