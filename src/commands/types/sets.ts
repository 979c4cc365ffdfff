import type { Flag, Key, Many, Mixed, Numeric, ScanArguments, Value } from './values.js';

type VectorWord =
  'REDUCE' | 'FP32' | 'VALUES' | 'CAS' | 'NOQUANT' | 'Q8' | 'BIN' | 'EF' | 'SETATTR' | 'M';
type SimilarityWord =
  | 'ELE'
  | 'FP32'
  | 'VALUES'
  | 'WITHSCORES'
  | 'COUNT'
  | 'EF'
  | 'FILTER'
  | 'FILTER-EF'
  | 'TRUTH'
  | 'NOTHREAD';

/** Sets and vector sets. */
export interface SetCommands<S, N> {
  sadd(key: Key, ...members: Many<Value>[]): Promise<N>;
  scard(key: Key): Promise<N>;
  sdiff(...keys: Many<Key>[]): Promise<S[]>;
  sdiffstore(destination: Key, ...keys: Many<Key>[]): Promise<N>;
  sinter(...keys: Many<Key>[]): Promise<S[]>;
  sintercard(keyCount: Numeric, ...keysAndOptions: Mixed<'LIMIT'>): Promise<N>;
  sinterstore(destination: Key, ...keys: Many<Key>[]): Promise<N>;
  sismember(key: Key, member: Value): Promise<N>;
  smembers(key: Key): Promise<S[]>;
  smismember(key: Key, ...members: Many<Value>[]): Promise<N[]>;
  smove(source: Key, destination: Key, member: Value): Promise<N>;
  spop(key: Key): Promise<S | null>;
  spop(key: Key, count: Numeric): Promise<S[]>;
  srandmember(key: Key): Promise<S | null>;
  srandmember(key: Key, count: Numeric): Promise<S[]>;
  srem(key: Key, ...members: Many<Value>[]): Promise<N>;
  /** Its cursor holds only on the node that gave it. `scanSet` has no such limit. */
  sscan(key: Key, cursor: Value, ...options: ScanArguments): Promise<[cursor: S, members: S[]]>;
  sunion(...keys: Many<Key>[]): Promise<S[]>;
  sunionstore(destination: Key, ...keys: Many<Key>[]): Promise<N>;

  vadd(key: Key, ...args: Mixed<VectorWord>): Promise<N>;
  vcard(key: Key): Promise<N>;
  vdim(key: Key): Promise<N>;
  vemb(key: Key, element: Value, ...options: Flag<'RAW'>): Promise<S[] | null>;
  vgetattr(key: Key, element: Value): Promise<S | null>;
  vinfo(key: Key): Promise<(S | string | N)[] | null>;
  vismember(key: Key, element: Value): Promise<N>;
  vlinks(key: Key, element: Value, ...options: Flag<'WITHSCORES'>): Promise<S[][] | null>;
  vrandmember(key: Key): Promise<S | null>;
  vrandmember(key: Key, count: Numeric): Promise<S[]>;
  vrange(key: Key, start: Value, end: Value, ...count: [] | [Numeric]): Promise<S[]>;
  vrem(key: Key, element: Value): Promise<N>;
  vsetattr(key: Key, element: Value, json: Value): Promise<N>;
  vsim(key: Key, ...args: Mixed<SimilarityWord>): Promise<S[]>;
}
