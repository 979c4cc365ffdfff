import type {
  Expiry,
  Flag,
  Key,
  Many,
  Maybe,
  Mixed,
  Numeric,
  Pairs,
  Value,
  Word,
} from './values.js';

type Comparison = [Word<'IFEQ' | 'IFNE' | 'IFDEQ' | 'IFDNE'>, Value];
type SetCondition = [Word<'NX' | 'XX'>] | Comparison;
type SetExpiry = Expiry | [Word<'KEEPTTL'>];
type Conditional = [...SetCondition, ...Maybe<SetExpiry>] | [...SetExpiry, ...SetCondition];
type Get = Word<'GET'>;
type SetAndGet =
  [...Maybe<SetCondition>, Get, ...Maybe<SetExpiry>] | [...(Conditional | SetExpiry), Get];
type IncrementWord =
  'BYINT' | 'LBOUND' | 'UBOUND' | 'SATURATE' | 'EX' | 'PX' | 'EXAT' | 'PXAT' | 'PERSIST' | 'ENX';
type BitUnit = Flag<'BYTE' | 'BIT'>;

/** Strings, bitmaps and HyperLogLogs. */
export interface StringCommands<S, N> {
  append(key: Key, value: Value): Promise<N>;
  decr(key: Key): Promise<N>;
  decrby(key: Key, amount: Numeric): Promise<N>;
  delex(key: Key, ...condition: Maybe<Comparison>): Promise<N>;
  delifeq(key: Key, value: Value): Promise<N>;
  digest(key: Key): Promise<S | null>;
  get(key: Key): Promise<S | null>;
  getdel(key: Key): Promise<S | null>;
  getex(key: Key, ...expiry: Expiry | Flag<'PERSIST'>): Promise<S | null>;
  getrange(key: Key, start: Numeric, end: Numeric): Promise<S>;
  getset(key: Key, value: Value): Promise<S | null>;
  incr(key: Key): Promise<N>;
  incrby(key: Key, amount: Numeric): Promise<N>;
  incrbyfloat(key: Key, amount: Numeric): Promise<S>;
  increx(
    key: Key,
    by: Word<'BYFLOAT'>,
    ...options: Mixed<IncrementWord>
  ): Promise<[value: S, increment: S]>;
  increx(key: Key, ...options: Mixed<IncrementWord>): Promise<[value: N, increment: N]>;
  lcs(first: Key, second: Key): Promise<S>;
  lcs(first: Key, second: Key, length: Word<'LEN'>): Promise<N>;
  lcs(
    first: Key,
    second: Key,
    indexes: Word<'IDX'>,
    ...options: Mixed<'MINMATCHLEN' | 'WITHMATCHLEN'>
  ): Promise<[S, [[N, N], [N, N], N?][], S, N]>;
  /** Takes keys of any slots. */
  mget(...keys: Many<Key>[]): Promise<(S | null)[]>;
  /** Takes keys of any slots, and is atomic only within each slot. */
  mset(...pairs: [Pairs] | Many<Value>[]): Promise<'OK'>;
  msetex(
    keyCount: Numeric,
    ...pairsAndOptions: Mixed<'NX' | 'XX' | 'EX' | 'PX' | 'EXAT' | 'PXAT' | 'KEEPTTL'>
  ): Promise<N>;
  msetnx(...pairs: [Pairs] | Many<Value>[]): Promise<N>;
  psetex(key: Key, milliseconds: Numeric, value: Value): Promise<'OK'>;
  set(key: Key, value: Value, ...options: Maybe<SetExpiry>): Promise<'OK'>;
  set(key: Key, value: Value, ...options: Conditional): Promise<'OK' | null>;
  set(key: Key, value: Value, ...options: SetAndGet): Promise<S | null>;
  setex(key: Key, seconds: Numeric, value: Value): Promise<'OK'>;
  setnx(key: Key, value: Value): Promise<N>;
  setrange(key: Key, offset: Numeric, value: Value): Promise<N>;
  strlen(key: Key): Promise<N>;
  substr(key: Key, start: Numeric, end: Numeric): Promise<S>;

  bitcount(
    key: Key,
    ...range: Maybe<[start: Numeric] | [start: Numeric, end: Numeric, ...BitUnit]>
  ): Promise<N>;
  bitfield(
    key: Key,
    ...operations: Mixed<'GET' | 'SET' | 'INCRBY' | 'OVERFLOW' | 'WRAP' | 'SAT' | 'FAIL'>
  ): Promise<(N | null)[]>;
  bitfield_ro(key: Key, ...operations: Mixed<'GET'>): Promise<N[]>;
  bitop(
    operation: Word<'AND' | 'OR' | 'XOR' | 'NOT' | 'DIFF' | 'DIFF1' | 'ANDOR' | 'ONE'>,
    destination: Key,
    ...keys: Many<Key>[]
  ): Promise<N>;
  bitpos(
    key: Key,
    bit: Numeric,
    ...range: Maybe<[start: Numeric] | [start: Numeric, end: Numeric, ...BitUnit]>
  ): Promise<N>;
  getbit(key: Key, offset: Numeric): Promise<N>;
  setbit(key: Key, offset: Numeric, bit: Numeric): Promise<N>;

  pfadd(key: Key, ...elements: Many<Value>[]): Promise<N>;
  pfcount(...keys: Many<Key>[]): Promise<N>;
  pfmerge(destination: Key, ...sources: Many<Key>[]): Promise<'OK'>;
}
