// Written by `npm run commands`.
import type { Argument, Key, Many, Numeric, Word } from './values.js';

type Unset = false | undefined;

/** The options of each command, as an object. */
export type OptionsByCommand = {
  argrep: {
    AND?: boolean | undefined;
    OR?: boolean | undefined;
    LIMIT?: Numeric | Unset;
    WITHVALUES?: boolean | undefined;
    NOCASE?: boolean | undefined;
  };
  arinfo: { FULL?: boolean | undefined };
  arlastitems: { REV?: boolean | undefined };
  arscan: { LIMIT?: Numeric | Unset };
  bitcount: { BYTE?: boolean | undefined; BIT?: boolean | undefined };
  bitpos: { BYTE?: boolean | undefined; BIT?: boolean | undefined };
  blmpop: { COUNT?: Numeric | Unset };
  bzmpop: { COUNT?: Numeric | Unset };
  copy: { DB?: Numeric | Unset; REPLACE?: boolean | undefined };
  delex: {
    IFEQ?: Argument | Unset;
    IFNE?: Argument | Unset;
    IFDEQ?: Numeric | Unset;
    IFDNE?: Numeric | Unset;
  };
  expire: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  expireat: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  flushall: { ASYNC?: boolean | undefined; SYNC?: boolean | undefined };
  flushdb: { ASYNC?: boolean | undefined; SYNC?: boolean | undefined };
  'function|flush': { ASYNC?: boolean | undefined; SYNC?: boolean | undefined };
  'function|list': { LIBRARYNAME?: Argument | Unset; WITHCODE?: boolean | undefined };
  'function|load': { REPLACE?: boolean | undefined };
  'function|restore': {
    FLUSH?: boolean | undefined;
    APPEND?: boolean | undefined;
    REPLACE?: boolean | undefined;
  };
  geoadd: { NX?: boolean | undefined; XX?: boolean | undefined; CH?: boolean | undefined };
  geodist: {
    M?: boolean | undefined;
    KM?: boolean | undefined;
    FT?: boolean | undefined;
    MI?: boolean | undefined;
  };
  georadius: {
    WITHCOORD?: boolean | undefined;
    WITHDIST?: boolean | undefined;
    WITHHASH?: boolean | undefined;
    COUNT?: Numeric | Unset;
    ANY?: boolean | undefined;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
    STORE?: Key | Unset;
    STOREDIST?: Key | Unset;
  };
  georadius_ro: {
    WITHCOORD?: boolean | undefined;
    WITHDIST?: boolean | undefined;
    WITHHASH?: boolean | undefined;
    COUNT?: Numeric | Unset;
    ANY?: boolean | undefined;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
  };
  georadiusbymember: {
    WITHCOORD?: boolean | undefined;
    WITHDIST?: boolean | undefined;
    WITHHASH?: boolean | undefined;
    COUNT?: Numeric | Unset;
    ANY?: boolean | undefined;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
    STORE?: Key | Unset;
    STOREDIST?: Key | Unset;
  };
  georadiusbymember_ro: {
    WITHCOORD?: boolean | undefined;
    WITHDIST?: boolean | undefined;
    WITHHASH?: boolean | undefined;
    COUNT?: Numeric | Unset;
    ANY?: boolean | undefined;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
  };
  geosearch: {
    FROMMEMBER?: Argument | Unset;
    FROMLONLAT?: readonly [Numeric, Numeric] | Unset;
    BYRADIUS?: readonly [Numeric, Word<'M' | 'KM' | 'FT' | 'MI'>] | Unset;
    BYBOX?: readonly [Numeric, Numeric, Word<'M' | 'KM' | 'FT' | 'MI'>] | Unset;
    BYPOLYGON?: Many<Numeric> | Unset;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
    COUNT?: Numeric | Unset;
    ANY?: boolean | undefined;
    WITHCOORD?: boolean | undefined;
    WITHDIST?: boolean | undefined;
    WITHHASH?: boolean | undefined;
  };
  geosearchstore: {
    FROMMEMBER?: Argument | Unset;
    FROMLONLAT?: readonly [Numeric, Numeric] | Unset;
    BYRADIUS?: readonly [Numeric, Word<'M' | 'KM' | 'FT' | 'MI'>] | Unset;
    BYBOX?: readonly [Numeric, Numeric, Word<'M' | 'KM' | 'FT' | 'MI'>] | Unset;
    BYPOLYGON?: Many<Numeric> | Unset;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
    COUNT?: Numeric | Unset;
    ANY?: boolean | undefined;
    STOREDIST?: boolean | undefined;
  };
  getex: {
    EX?: Numeric | Unset;
    PX?: Numeric | Unset;
    EXAT?: Numeric | Unset;
    PXAT?: Numeric | Unset;
    PERSIST?: boolean | undefined;
  };
  hexpire: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  hexpireat: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  hgetex: {
    EX?: Numeric | Unset;
    PX?: Numeric | Unset;
    EXAT?: Numeric | Unset;
    PXAT?: Numeric | Unset;
    PERSIST?: boolean | undefined;
  };
  hpexpire: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  hpexpireat: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  hrandfield: { WITHVALUES?: boolean | undefined };
  hscan: { MATCH?: Argument | Unset; COUNT?: Numeric | Unset; NOVALUES?: boolean | undefined };
  hsetex: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    FNX?: boolean | undefined;
    FXX?: boolean | undefined;
    EX?: Numeric | Unset;
    PX?: Numeric | Unset;
    EXAT?: Numeric | Unset;
    PXAT?: Numeric | Unset;
    KEEPTTL?: boolean | undefined;
  };
  increx: {
    BYFLOAT?: Numeric | Unset;
    BYINT?: Numeric | Unset;
    SATURATE?: boolean | undefined;
    LBOUND?: Argument | Unset;
    UBOUND?: Argument | Unset;
    EX?: Numeric | Unset;
    PX?: Numeric | Unset;
    EXAT?: Numeric | Unset;
    PXAT?: Numeric | Unset;
    PERSIST?: boolean | undefined;
    ENX?: boolean | undefined;
  };
  'json.set': { NX?: boolean | undefined; XX?: boolean | undefined };
  lcs: {
    LEN?: boolean | undefined;
    IDX?: boolean | undefined;
    MINMATCHLEN?: Numeric | Unset;
    WITHMATCHLEN?: boolean | undefined;
  };
  lmpop: { COUNT?: Numeric | Unset };
  lpos: { RANK?: Numeric | Unset; COUNT?: Numeric | Unset; MAXLEN?: Numeric | Unset };
  'memory|usage': { SAMPLES?: Numeric | Unset };
  migrate: {
    COPY?: boolean | undefined;
    REPLACE?: boolean | undefined;
    AUTH?: Argument | Unset;
    AUTH2?: readonly [Argument, Argument] | Unset;
    KEYS?: Many<Key> | Unset;
  };
  msetex: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    EX?: Numeric | Unset;
    PX?: Numeric | Unset;
    EXAT?: Numeric | Unset;
    PXAT?: Numeric | Unset;
    KEEPTTL?: boolean | undefined;
  };
  pexpire: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  pexpireat: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
  };
  restore: {
    REPLACE?: boolean | undefined;
    ABSTTL?: boolean | undefined;
    IDLETIME?: Numeric | Unset;
    FREQ?: Numeric | Unset;
  };
  scan: { MATCH?: Argument | Unset; COUNT?: Numeric | Unset; TYPE?: Argument | Unset };
  'script|flush': { ASYNC?: boolean | undefined; SYNC?: boolean | undefined };
  set: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    IFEQ?: Argument | Unset;
    IFNE?: Argument | Unset;
    IFDEQ?: Numeric | Unset;
    IFDNE?: Numeric | Unset;
    GET?: boolean | undefined;
    EX?: Numeric | Unset;
    PX?: Numeric | Unset;
    EXAT?: Numeric | Unset;
    PXAT?: Numeric | Unset;
    KEEPTTL?: boolean | undefined;
  };
  sintercard: { LIMIT?: Numeric | Unset };
  sort: {
    BY?: Argument | Unset;
    LIMIT?: readonly [Numeric, Numeric] | Unset;
    GET?: Many<Argument> | Unset;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
    ALPHA?: boolean | undefined;
    STORE?: Key | Unset;
  };
  sort_ro: {
    BY?: Argument | Unset;
    LIMIT?: readonly [Numeric, Numeric] | Unset;
    GET?: Many<Argument> | Unset;
    ASC?: boolean | undefined;
    DESC?: boolean | undefined;
    ALPHA?: boolean | undefined;
  };
  sscan: { MATCH?: Argument | Unset; COUNT?: Numeric | Unset };
  vadd: {
    REDUCE?: Numeric | Unset;
    CAS?: boolean | undefined;
    NOQUANT?: boolean | undefined;
    BIN?: boolean | undefined;
    Q8?: boolean | undefined;
    EF?: Numeric | Unset;
    SETATTR?: Argument | Unset;
    M?: Numeric | Unset;
  };
  vemb: { RAW?: boolean | undefined };
  vlinks: { WITHSCORES?: boolean | undefined };
  vsim: {
    WITHSCORES?: boolean | undefined;
    WITHATTRIBS?: boolean | undefined;
    COUNT?: Numeric | Unset;
    EPSILON?: Numeric | Unset;
    EF?: Numeric | Unset;
    FILTER?: Argument | Unset;
    'FILTER-EF'?: Numeric | Unset;
    TRUTH?: boolean | undefined;
    NOTHREAD?: boolean | undefined;
  };
  xackdel: {
    KEEPREF?: boolean | undefined;
    DELREF?: boolean | undefined;
    ACKED?: boolean | undefined;
  };
  xadd: {
    NOMKSTREAM?: boolean | undefined;
    KEEPREF?: boolean | undefined;
    DELREF?: boolean | undefined;
    ACKED?: boolean | undefined;
    IDMPAUTO?: Argument | Unset;
    IDMP?: readonly [Argument, Argument] | Unset;
    MAXLEN?: Numeric | readonly ['=' | '~', Numeric] | Unset;
    MINID?: Numeric | readonly ['=' | '~', Numeric] | Unset;
    LIMIT?: Numeric | Unset;
  };
  xautoclaim: { COUNT?: Numeric | Unset; JUSTID?: boolean | undefined };
  xcfgset: { 'IDMP-DURATION'?: Numeric | Unset; 'IDMP-MAXSIZE'?: Numeric | Unset };
  xclaim: {
    IDLE?: Numeric | Unset;
    TIME?: Numeric | Unset;
    RETRYCOUNT?: Numeric | Unset;
    FORCE?: boolean | undefined;
    JUSTID?: boolean | undefined;
    LASTID?: Argument | Unset;
  };
  xdelex: {
    KEEPREF?: boolean | undefined;
    DELREF?: boolean | undefined;
    ACKED?: boolean | undefined;
  };
  'xgroup|create': { MKSTREAM?: boolean | undefined; ENTRIESREAD?: Numeric | Unset };
  'xgroup|setid': { ENTRIESREAD?: Numeric | Unset };
  'xinfo|stream': { FULL?: boolean | undefined; COUNT?: Numeric | Unset };
  xnack: { RETRYCOUNT?: Numeric | Unset; FORCE?: boolean | undefined };
  xpending: { IDLE?: Numeric | Unset };
  xrange: { COUNT?: Numeric | Unset };
  xread: { COUNT?: Numeric | Unset; BLOCK?: Numeric | Unset };
  xreadgroup: {
    COUNT?: Numeric | Unset;
    BLOCK?: Numeric | Unset;
    CLAIM?: Numeric | Unset;
    NOACK?: boolean | undefined;
  };
  xrevrange: { COUNT?: Numeric | Unset };
  xsetid: { ENTRIESADDED?: Numeric | Unset; MAXDELETEDID?: Argument | Unset };
  xtrim: {
    MAXLEN?: Numeric | readonly ['=' | '~', Numeric] | Unset;
    MINID?: Numeric | readonly ['=' | '~', Numeric] | Unset;
    LIMIT?: Numeric | Unset;
    KEEPREF?: boolean | undefined;
    DELREF?: boolean | undefined;
    ACKED?: boolean | undefined;
  };
  zadd: {
    NX?: boolean | undefined;
    XX?: boolean | undefined;
    GT?: boolean | undefined;
    LT?: boolean | undefined;
    CH?: boolean | undefined;
    INCR?: boolean | undefined;
  };
  zdiff: { WITHSCORES?: boolean | undefined };
  zinter: {
    WEIGHTS?: Many<Numeric> | Unset;
    AGGREGATE?: Word<'SUM' | 'MIN' | 'MAX' | 'COUNT'> | Unset;
    WITHSCORES?: boolean | undefined;
  };
  zintercard: { LIMIT?: Numeric | Unset };
  zinterstore: {
    WEIGHTS?: Many<Numeric> | Unset;
    AGGREGATE?: Word<'SUM' | 'MIN' | 'MAX' | 'COUNT'> | Unset;
  };
  zmpop: { COUNT?: Numeric | Unset };
  zrandmember: { WITHSCORES?: boolean | undefined };
  zrange: {
    BYSCORE?: boolean | undefined;
    BYLEX?: boolean | undefined;
    REV?: boolean | undefined;
    LIMIT?: readonly [Numeric, Numeric] | Unset;
    WITHSCORES?: boolean | undefined;
  };
  zrangebylex: { LIMIT?: readonly [Numeric, Numeric] | Unset };
  zrangebyscore: { WITHSCORES?: boolean | undefined; LIMIT?: readonly [Numeric, Numeric] | Unset };
  zrangestore: {
    BYSCORE?: boolean | undefined;
    BYLEX?: boolean | undefined;
    REV?: boolean | undefined;
    LIMIT?: readonly [Numeric, Numeric] | Unset;
  };
  zrank: { WITHSCORE?: boolean | undefined };
  zrevrange: { WITHSCORES?: boolean | undefined };
  zrevrangebylex: { LIMIT?: readonly [Numeric, Numeric] | Unset };
  zrevrangebyscore: {
    WITHSCORES?: boolean | undefined;
    LIMIT?: readonly [Numeric, Numeric] | Unset;
  };
  zrevrank: { WITHSCORE?: boolean | undefined };
  zscan: { MATCH?: Argument | Unset; COUNT?: Numeric | Unset; NOSCORES?: boolean | undefined };
  zunion: {
    WEIGHTS?: Many<Numeric> | Unset;
    AGGREGATE?: Word<'SUM' | 'MIN' | 'MAX' | 'COUNT'> | Unset;
    WITHSCORES?: boolean | undefined;
  };
  zunionstore: {
    WEIGHTS?: Many<Numeric> | Unset;
    AGGREGATE?: Word<'SUM' | 'MIN' | 'MAX' | 'COUNT'> | Unset;
  };
};
