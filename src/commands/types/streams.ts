import type { Flag, Key, Many, Maybe, Mixed, Numeric, Option, Value, Word } from './values.js';

/** A stream entry: its id, then its fields and values, flat. */
export type StreamEntry<S = string> = [id: S, fields: S[]];

/** What `xinfoStream` gives. The optional fields came with Redis 7. */
export interface StreamInfo<S = string, N = number> {
  length: N;
  radixTreeKeys: N;
  radixTreeNodes: N;
  groups: N;
  lastGeneratedId: S;
  maxDeletedEntryId?: S;
  entriesAdded?: N;
  recordedFirstEntryId?: S;
  firstEntry: StreamEntry<S> | null;
  lastEntry: StreamEntry<S> | null;
}

/** One of the consumer groups that `xinfoGroups` gives. The optional fields came with Redis 7. */
export interface GroupInfo<S = string, N = number> {
  name: S;
  consumers: N;
  pending: N;
  lastDeliveredId: S;
  entriesRead?: N | null;
  lag?: N | null;
}

/** One of the consumers that `xinfoConsumers` gives. Times are in milliseconds. */
export interface ConsumerInfo<S = string, N = number> {
  name: S;
  pending: N;
  idle: N;
  /** From Redis 7.2. */
  inactive?: N;
}

type Trim = 'MAXLEN' | 'MINID' | 'LIMIT';
type Ids = [ids: Word<'IDS'>, count: Numeric, ...ids: Many<Value>[]];
type References = Flag<'KEEPREF' | 'DELREF' | 'ACKED'>;
type Read = 'COUNT' | 'BLOCK' | 'STREAMS';
type Claim = [key: Key, group: Value, consumer: Value, minIdleTime: Numeric];
type ClaimWord = 'IDLE' | 'TIME' | 'RETRYCOUNT' | 'FORCE' | 'LASTID';
type AutoClaim = [...Claim, start: Value, ...Option<'COUNT'>];
type PendingRange = [
  ...Option<'IDLE'>,
  start: Value,
  end: Value,
  count: Numeric,
  ...Maybe<[consumer: Value]>,
];

/** Streams. */
export interface StreamCommands<S, N> {
  xack(key: Key, group: Value, ...ids: Many<Value>[]): Promise<N>;
  xackdel(key: Key, group: Value, ...args: [...References, ...Ids]): Promise<N[]>;
  xadd(
    key: Key,
    noCreate: Word<'NOMKSTREAM'>,
    ...idAndFields: Mixed<Trim | '*'>
  ): Promise<S | null>;
  xadd(key: Key, ...idAndFields: Mixed<Trim | '*'>): Promise<S>;
  xautoclaim(...args: AutoClaim): Promise<[next: S, entries: StreamEntry<S>[], deleted: S[]]>;
  xautoclaim(...args: [...AutoClaim, Word<'JUSTID'>]): Promise<[next: S, ids: S[], deleted: S[]]>;
  xcfgset(key: Key, ...options: Mixed<'IDMP-DURATION' | 'IDMP-MAXSIZE'>): Promise<'OK'>;
  xclaim(...args: [...Claim, ...Mixed<ClaimWord>, Word<'JUSTID'>]): Promise<S[]>;
  xclaim(...args: [...Claim, ...Mixed<ClaimWord>]): Promise<StreamEntry<S>[]>;
  xdel(key: Key, ...ids: Many<Value>[]): Promise<N>;
  xdelex(key: Key, ...args: [...References, ...Ids]): Promise<N[]>;
  xgroup(
    subcommand: Word<'CREATE' | 'SETID'>,
    key: Key,
    group: Value,
    id: Value,
    ...options: [...Flag<'MKSTREAM'>, ...Option<'ENTRIESREAD'>]
  ): Promise<'OK'>;
  xgroup(
    subcommand: Word<'CREATECONSUMER' | 'DELCONSUMER'>,
    key: Key,
    group: Value,
    consumer: Value,
  ): Promise<N>;
  xgroup(subcommand: Word<'DESTROY'>, key: Key, group: Value): Promise<N>;
  xidmprecord(key: Key, producer: Value, idempotentId: Value, id: Value): Promise<'OK'>;
  xinfo(
    subcommand: Word<'STREAM'>,
    key: Key,
    ...options: Maybe<[Word<'FULL'>, ...Option<'COUNT'>]>
  ): Promise<unknown[]>;
  xinfo(subcommand: Word<'GROUPS'>, key: Key): Promise<(S | N | null)[][]>;
  xinfo(subcommand: Word<'CONSUMERS'>, key: Key, group: Value): Promise<(S | N)[][]>;
  xinfoConsumers(key: Key, group: Value): Promise<ConsumerInfo<S, N>[]>;
  xinfoGroups(key: Key): Promise<GroupInfo<S, N>[]>;
  xinfoStream(key: Key): Promise<StreamInfo<S, N>>;
  xlen(key: Key): Promise<N>;
  xnack(
    key: Key,
    group: Value,
    mode: Word<'SILENT' | 'FAIL' | 'FATAL'>,
    ...args: Mixed<'IDS' | 'RETRYCOUNT' | 'FORCE'>
  ): Promise<N>;
  xpending(
    key: Key,
    group: Value,
  ): Promise<[count: N, first: S | null, last: S | null, consumers: [S, S][] | null]>;
  xpending(
    key: Key,
    group: Value,
    ...range: PendingRange
  ): Promise<[id: S, consumer: S, idle: N, deliveries: N][]>;
  xrange(
    key: Key,
    start: Value,
    end: Value,
    ...options: Option<'COUNT'>
  ): Promise<StreamEntry<S>[]>;
  xread(...args: Mixed<Read>): Promise<[key: S, entries: StreamEntry<S>[]][] | null>;
  /** A pending entry that was deleted has `null` for its fields. */
  xreadgroup(
    keyword: Word<'GROUP'>,
    group: Value,
    consumer: Value,
    ...args: Mixed<Read | 'NOACK'>
  ): Promise<[key: S, entries: [id: S, fields: S[] | null][]][] | null>;
  xrevrange(
    key: Key,
    end: Value,
    start: Value,
    ...options: Option<'COUNT'>
  ): Promise<StreamEntry<S>[]>;
  xsetid(
    key: Key,
    lastId: Value,
    ...options: [...Option<'ENTRIESADDED'>, ...Option<'MAXDELETEDID', Value>]
  ): Promise<'OK'>;
  xtrim(
    key: Key,
    by: Word<'MAXLEN' | 'MINID'>,
    ...threshold: [...Maybe<['=' | '~']>, Value, ...Option<'LIMIT'>]
  ): Promise<N>;
}
