import type { Argument, Flag, Key, Many, Mixed, Numeric, Option, Word } from './values.js';
import type { Having, Options, With, Without } from './with-options.js';

type Range = [key: Key, start: Numeric, end: Numeric];
type SearchWord = 'EXACT' | 'MATCH' | 'GLOB' | 'RE' | 'AND' | 'OR' | 'LIMIT' | 'NOCASE';

/** Sparse arrays, from Redis 8.8. */
export interface ArrayCommands<S, N> {
  /**
   * Counts the places of an array that hold a value.
   * [ARCOUNT](https://redis.io/commands/arcount)
   */
  arcount(key: Key): Promise<N>;
  /** Empties places of an array. [ARDEL](https://redis.io/commands/ardel) */
  ardel(key: Key, ...indexes: Many<Numeric>[]): Promise<N>;
  /** Empties ranges of an array. [ARDELRANGE](https://redis.io/commands/ardelrange) */
  ardelrange(key: Key, ...startsAndEnds: Many<Numeric>[]): Promise<N>;
  /** Gives the value at an index, or `null`. [ARGET](https://redis.io/commands/arget) */
  arget(key: Key, index: Numeric): Promise<S | null>;
  /**
   * Gives the values in a range, with `null` for each empty place.
   * [ARGETRANGE](https://redis.io/commands/argetrange)
   */
  argetrange(...range: Range): Promise<(S | null)[]>;
  /** Finds the indexes whose values match. [ARGREP](https://redis.io/commands/argrep) */
  argrep(
    ...args:
      | [...Range, ...Mixed<SearchWord>, Word<'WITHVALUES'>]
      | [...Range, ...Mixed<SearchWord>, Having<'argrep', 'WITHVALUES'>]
  ): Promise<[index: N, value: S][]>;
  /** Finds the indexes whose values match. [ARGREP](https://redis.io/commands/argrep) */
  argrep(
    ...args: With<[...Range, ...Mixed<SearchWord>], Without<'argrep', 'WITHVALUES'>>
  ): Promise<N[]>;
  /** Describes an array, as flat names and values. [ARINFO](https://redis.io/commands/arinfo) */
  arinfo(key: Key, ...options: With<Flag<'FULL'>, Options<'arinfo'>>): Promise<(S | N)[]>;
  /**
   * Writes values at the array's cursor, and moves it on.
   * [ARINSERT](https://redis.io/commands/arinsert)
   */
  arinsert(key: Key, ...values: Many<Argument>[]): Promise<N>;
  /**
   * Gives the values that were inserted last.
   * [ARLASTITEMS](https://redis.io/commands/arlastitems)
   */
  arlastitems(
    key: Key,
    count: Numeric,
    ...options: With<Flag<'REV'>, Options<'arlastitems'>>
  ): Promise<(S | null)[]>;
  /** Gives the highest index in use, plus one. [ARLEN](https://redis.io/commands/arlen) */
  arlen(key: Key): Promise<N>;
  /** Gives the value at each index, or `null`. [ARMGET](https://redis.io/commands/armget) */
  armget(key: Key, ...indexes: Many<Numeric>[]): Promise<(S | null)[]>;
  /** Stores values, each at its index. [ARMSET](https://redis.io/commands/armset) */
  armset(key: Key, ...indexesAndValues: Many<Argument>[]): Promise<N>;
  /** Gives the index at which `arinsert` writes next. [ARNEXT](https://redis.io/commands/arnext) */
  arnext(key: Key): Promise<N | null>;
  /** Sums, compares or counts the values in a range. [AROP](https://redis.io/commands/arop) */
  arop(...args: [...Range, Word<'SUM' | 'MIN' | 'MAX'>]): Promise<S | null>;
  /** Sums, compares or counts the values in a range. [AROP](https://redis.io/commands/arop) */
  arop(...args: [...Range, Word<'AND' | 'OR' | 'XOR'>]): Promise<N | null>;
  /** Sums, compares or counts the values in a range. [AROP](https://redis.io/commands/arop) */
  arop(...args: [...Range, Word<'USED'>] | [...Range, Word<'MATCH'>, Argument]): Promise<N>;
  /**
   * Writes values into an array that wraps around at a size.
   * [ARRING](https://redis.io/commands/arring)
   */
  arring(key: Key, size: Numeric, ...values: Many<Argument>[]): Promise<N>;
  /**
   * Gives the indexes and values that exist in a range.
   * [ARSCAN](https://redis.io/commands/arscan)
   */
  arscan(
    ...args: With<[...Range, ...Option<'LIMIT'>], Options<'arscan'>>
  ): Promise<[index: N, value: S][]>;
  /** Moves the cursor at which `arinsert` writes. [ARSEEK](https://redis.io/commands/arseek) */
  arseek(key: Key, index: Numeric): Promise<N>;
  /** Stores values at an index and those after it. [ARSET](https://redis.io/commands/arset) */
  arset(key: Key, index: Numeric, ...values: Many<Argument>[]): Promise<N>;
}
