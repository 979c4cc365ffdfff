import type { Flag, Key, Many, Mixed, Numeric, Option, Value, Word } from './values.js';

type Range = [key: Key, start: Numeric, end: Numeric];
type SearchWord = 'EXACT' | 'MATCH' | 'GLOB' | 'RE' | 'AND' | 'OR' | 'LIMIT' | 'NOCASE';

/** Sparse arrays, from Redis 8.8. */
export interface ArrayCommands<S, N> {
  arcount(key: Key): Promise<N>;
  ardel(key: Key, ...indexes: Many<Numeric>[]): Promise<N>;
  ardelrange(key: Key, ...startsAndEnds: Many<Numeric>[]): Promise<N>;
  arget(key: Key, index: Numeric): Promise<S | null>;
  argetrange(...range: Range): Promise<(S | null)[]>;
  argrep(
    ...args: [...Range, ...Mixed<SearchWord>, Word<'WITHVALUES'>]
  ): Promise<[index: N, value: S][]>;
  argrep(...args: [...Range, ...Mixed<SearchWord>]): Promise<N[]>;
  arinfo(key: Key, ...options: Flag<'FULL'>): Promise<(S | N)[]>;
  arinsert(key: Key, ...values: Many<Value>[]): Promise<N>;
  arlastitems(key: Key, count: Numeric, ...options: Flag<'REV'>): Promise<(S | null)[]>;
  arlen(key: Key): Promise<N>;
  armget(key: Key, ...indexes: Many<Numeric>[]): Promise<(S | null)[]>;
  armset(key: Key, ...indexesAndValues: Many<Value>[]): Promise<N>;
  arnext(key: Key): Promise<N | null>;
  arop(...args: [...Range, Word<'SUM' | 'MIN' | 'MAX'>]): Promise<S | null>;
  arop(...args: [...Range, Word<'AND' | 'OR' | 'XOR'>]): Promise<N | null>;
  arop(...args: [...Range, Word<'USED'>] | [...Range, Word<'MATCH'>, Value]): Promise<N>;
  arring(key: Key, size: Numeric, ...values: Many<Value>[]): Promise<N>;
  arscan(...args: [...Range, ...Option<'LIMIT'>]): Promise<[index: N, value: S][]>;
  arseek(key: Key, index: Numeric): Promise<N>;
  arset(key: Key, index: Numeric, ...values: Many<Value>[]): Promise<N>;
}
