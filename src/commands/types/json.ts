import type { Flag, Key, Many, Maybe, Numeric, Word } from './values.js';

/** One result for each place that a `$` path matches: `null` where the value is of another type. */
type Each<T> = (T | null)[];

/** The JSON commands. They take and give values. A path that starts with `$` gives a list of matches. */
export interface JsonCommands<S, N> {
  arrappend(key: Key, path: string, ...values: unknown[]): Promise<Each<N>>;
  arrindex(
    key: Key,
    path: string,
    value: unknown,
    ...range: Maybe<[start: Numeric] | [start: Numeric, stop: Numeric]>
  ): Promise<Each<N>>;
  arrinsert(key: Key, path: string, index: Numeric, ...values: unknown[]): Promise<Each<N>>;
  arrlen(key: Key, path: string): Promise<Each<N>>;
  arrpop<T = unknown>(key: Key, path: string, ...index: Maybe<[Numeric]>): Promise<Each<T>>;
  arrtrim(key: Key, path: string, start: Numeric, stop: Numeric): Promise<Each<N>>;
  clear(key: Key, ...path: Maybe<[string]>): Promise<N>;
  debug(subcommand: Word<'MEMORY'>, key: Key, ...path: Maybe<[string]>): Promise<N | N[]>;
  del(key: Key, ...path: Maybe<[string]>): Promise<N>;
  forget(key: Key, ...path: Maybe<[string]>): Promise<N>;
  /** Without a path, it gives the document. With several, an object with each one's matches. */
  get<T = unknown>(key: Key, ...paths: Many<string>[]): Promise<T | null>;
  merge(key: Key, path: string, value: unknown): Promise<'OK'>;
  /** Takes keys of any slots. */
  mget<T = unknown>(...args: [...keys: Many<Key>[], path: string]): Promise<(T | null)[]>;
  /** Takes keys of any slots, and is atomic only within each slot. */
  mset(documents: readonly (readonly [key: Key, path: string, value: unknown])[]): Promise<'OK'>;
  mset(key: Key, path: string, value: unknown, ...more: unknown[]): Promise<'OK'>;
  numincrby(key: Key, path: string, amount: Numeric): Promise<Each<number>>;
  nummultby(key: Key, path: string, factor: Numeric): Promise<Each<number>>;
  objkeys(key: Key, path: string): Promise<Each<S[]>>;
  objlen(key: Key, path: string): Promise<Each<N>>;
  resp(key: Key, ...path: Maybe<[string]>): Promise<unknown>;
  set(key: Key, path: string, value: unknown, ...only: Flag<'NX' | 'XX'>): Promise<'OK' | null>;
  strappend(key: Key, path: string, text: string): Promise<Each<N>>;
  strlen(key: Key, path: string): Promise<Each<N>>;
  toggle(key: Key, path: string): Promise<Each<N>>;
  type(key: Key, path: string): Promise<S[]>;
}
