// A call of each command that has options. Those in brackets are given as the object, and must
// come out where they stand.
const SAMPLES = `argrep k 0 9 EXACT a [LIMIT 1] [NOCASE]; arinfo k [FULL]; arlastitems k 1 [REV]
arscan k 0 9 [LIMIT 1]; bitcount k 0 1 [BIT]; bitpos k 1 0 1 [BYTE]; blmpop 0.01 1 k LEFT [COUNT 2]
bzmpop 0.01 1 k MIN [COUNT 2]; copy k to [DB 1] [REPLACE]; delex k [IFEQ a]; expire k 5 [NX]
expireat k 5 [XX]; pexpire k 5 [GT]; pexpireat k 5 [LT]; flushall [ASYNC]; flushdb [SYNC]
function FLUSH [SYNC]; function LIST [LIBRARYNAME a] [WITHCODE]; function LOAD [REPLACE] code
function RESTORE dump [APPEND]; geoadd k [NX] [CH] 1 2 a; geodist k a b [km]
georadius k 1 2 3 km [COUNT 1] [ANY] [STORE to]; georadius_ro k 1 2 3 km [WITHDIST]
georadiusbymember k a 3 km [ASC]; georadiusbymember_ro k a 3 km [WITHHASH] [DESC]
geosearch k [FROMLONLAT 1 2] [BYBOX 3 4 km] [WITHCOORD]
geosearchstore to k [FROMMEMBER a] [BYRADIUS 3 km] [STOREDIST]; getex k [PERSIST]
hexpire k 5 [NX] FIELDS 1 a; hexpireat k 5 [XX] FIELDS 1 a; hpexpire k 5 [GT] FIELDS 1 a
hpexpireat k 5 [LT] FIELDS 1 a; hgetex k [EX 5] FIELDS 1 a; hsetex k [FNX] [PX 5] FIELDS 1 a b
hrandfield k 2 [WITHVALUES]; hscan k 0 [MATCH a] [COUNT 5]; increx k [BYINT 2] [UBOUND 9] [EX 5]
json.set k $ 1 [NX]; lcs k to [IDX] [MINMATCHLEN 2]; lmpop 1 k LEFT [COUNT 2]
lpos k a [RANK 1] [MAXLEN 9]; memory USAGE k [SAMPLES 0]; migrate host 1 k 0 5 [COPY] [AUTH2 a b]
msetex 1 k a [NX] [EX 5]; restore k 0 dump [REPLACE] [IDLETIME 5]; scan 0 [MATCH a] [TYPE hash]
script FLUSH [ASYNC]; set k a [NX] [EX 5]; sintercard 1 k [LIMIT 1]; sscan k 0 [COUNT 5]
sort k [BY by] [LIMIT 0 1] [GET a] [GET b] [DESC]; sort_ro k [ALPHA]
vadd k [REDUCE 1] VALUES 2 1 2 a [NOQUANT] [EF 50]; vemb k a [RAW]; vlinks k a [WITHSCORES]
vsim k ELE a [WITHSCORES] [COUNT 2]; xackdel k group [ACKED] IDS 1 1-1; xdelex k [DELREF] IDS 1 1-1
xadd k [NOMKSTREAM] [MAXLEN ~ 5] [LIMIT 2] * a b; xautoclaim k group me 0 0 [COUNT 1] [JUSTID]
xcfgset k [IDMP-MAXSIZE 5]; xclaim k group me 0 1-1 2-2 [IDLE 5] [FORCE]
xgroup CREATE k group $ [MKSTREAM]; xgroup SETID k group $ [ENTRIESREAD 1]
xinfo STREAM k [FULL] [COUNT 1]; xnack k group FAIL IDS 1 1-1 [FORCE]; xpending k group [IDLE 5] - + 9
xrange k - + [COUNT 1]; xrevrange k + - [COUNT 1]; xread [COUNT 1] STREAMS k 0
xreadgroup GROUP group me [COUNT 1] [NOACK] STREAMS k >; xsetid k 1-1 [ENTRIESADDED 1]
xtrim k [MINID 5]; zadd k [XX] [GT] 1 a; zdiff 1 k [WITHSCORES]; zintercard 1 k [LIMIT 1]
zinter 2 k to [WEIGHTS 1 2] [AGGREGATE MIN]; zinterstore to 1 k [WEIGHTS 2]; zmpop 1 k MAX [COUNT 2]
zrandmember k 2 [WITHSCORES]; zrange k 0 9 [BYSCORE] [REV] [LIMIT 0 1]; zrangebylex k - + [LIMIT 0 1]
zrangebyscore k 0 9 [WITHSCORES]; zrangestore to k 0 9 [REV]; zrank k a [WITHSCORE]
zrevrange k 0 9 [WITHSCORES]; zrevrangebylex k + - [LIMIT 0 1]; zrevrangebyscore k 9 0 [LIMIT 0 1]
zrevrank k a [WITHSCORE]; zscan k 0 [MATCH a]; zunion 1 k [WITHSCORES]; zunionstore to 1 k [AGGREGATE MAX]`;

const toValue = (word) => (Number.isNaN(Number(word)) ? word : Number(word));

export const optionSamples = SAMPLES.split(/; |\n/).map((sample) => {
  const [name, ...args] = sample.replace(/ \[.*?\]/g, '').split(' ');
  const options = {};
  for (const [, text] of sample.matchAll(/\[(.*?)\]/g)) {
    const [spelling, ...values] = text.split(' ').map(toValue);
    const word = spelling.toUpperCase();
    const all = [...[options[word] ?? []].flat(), ...values];
    options[word] = all.length > 1 ? all : (all[0] ?? true);
  }
  const hasSubcommands = /^(function|memory|script|xgroup|xinfo)$/.test(name);
  const id = hasSubcommands ? `${name}|${args[0].toLowerCase()}` : name;
  const flat = sample.slice(name.length + 1).replace(/[[\]]/g, '');
  return { id, name, args: args.map(toValue), options, flat };
});
