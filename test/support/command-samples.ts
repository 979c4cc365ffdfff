// A valid call of every data command. `@name` stands for a key; all keys of a line share a slot.
import { server } from './fixtures';

const LIBRARY =
  "#!lua name=sample\nredis.register_function{function_name='first', callback=function(keys) return redis.call('GET', keys[1]) end, flags={'no-writes'}}";
const SCRIPT = "return {redis.call('GET', KEYS[1]), ARGV[1], 7}";
const SHA = process.getBuiltinModule('node:crypto').createHash('sha1').update(SCRIPT).digest('hex');
const FUTURE = 4_102_444_800;

/** Run before each sample. */
export const SETUP = `
set @s hello | set @t yellow | set @n 10 | rpush @l c a b a | rpush @m 3 1 2 | hset @h f 1 g two
sadd @a 1 2 3 | sadd @b 3 4 | sadd @one x | hset @hone f v | zadd @z 1 a 2.5 b 3 c | zadd @y 0 a 0 b 0 d | zadd @zone 1 x
geoadd @g 13.361389 38.115556 palermo 15.087269 37.502669 catania | pfadd @p a b c
xadd @x 1-1 f v | xadd @x 2-1 g w | xgroup CREATE @x group 0 | xreadgroup GROUP group me COUNT 1 STREAMS @x >`;

const ARRAY = 'arset @r 0 1 2 3;';
const VECTOR = 'vadd @v VALUES 2 1 0 e; vadd @v VALUES 2 0 1 f;';

/** `;` joins calls that build on each other. `~` marks a reply that varies, of which the shape counts. */
const SAMPLES = `
append @s ! | decr @n | decrby @n 3 | delifeq @s hello | get @s | get @none | get @l | getdel @s | getex @s EX 100 | getrange @s 1 3
getset @s new | incr @n | incr @s | incrby @n 5 | incrbyfloat @n 0.25 | lcs @s @t | lcs @s @t LEN | lcs @s @t IDX WITHMATCHLEN
mget @s @none @n @s | mset @s 1 @t 2 @s 3; get @s | msetex 2 @s 1 @t 2 EX 100 | msetnx @new 1 @s 2 | psetex @s 100000 v | set @s v NX
set @s v GET | set @s v EX 100 | setex @s 100 v | setnx @new v | setrange @s 7 x; get @s | strlen @s | substr @s 0 1
bitcount @s | bitcount @s 0 5 BIT | bitfield @s GET u8 0 OVERFLOW FAIL INCRBY u2 0 9 | bitfield_ro @s GET u4 0 | bitop AND @new @s @t
bitpos @s 1 | getbit @s 1 | setbit @s 1 0 | pfadd @p d | pfcount @p @none | pfmerge @new @p
copy @s @new | del @s @s @none @l | ~dump @s | exists @s @s @none | expire @s 100 NX | expireat @s ${FUTURE}; expiretime @s
move @s 0 | object ENCODING @l | object REFCOUNT @s | persist @s | pexpire @s 100000 | pexpireat @s ${FUTURE}000; pexpiretime @s | pttl @s
rename @s @new | renamenx @s @t | restore @new 0 invalid | sort @m DESC LIMIT 0 2 | sort @l ALPHA STORE @new | sort_ro @m
migrate 127.0.0.1 1 @none 0 100 | touch @s @t @none | ttl @none | type @z | unlink @s @t | ~memory USAGE @s
eval $script 1 @s x | eval_ro $script 1 @s x | evalsha $sha 1 @s x | evalsha_ro $sha 1 @s x | fcall first 1 @s | fcall_ro first 1 @s
hdel @h f nope | hexists @h f | hexpire @h 100 FIELDS 2 f nope | hexpireat @h ${FUTURE} FIELDS 1 f; hexpiretime @h FIELDS 1 f
hget @h g | hgetall @h | hgetall @none | hgetdel @h FIELDS 2 f nope | hgetex @h EX 100 FIELDS 1 f | hincrby @h f 2 | hincrbyfloat @h f 0.5
hkeys @h | hlen @h | hmget @h f nope | hmset @h x 1 | hpersist @h FIELDS 1 f | hpexpire @h 100000 FIELDS 1 f
hpexpireat @h ${FUTURE}000 FIELDS 1 f; hpexpiretime @h FIELDS 1 f | hpttl @h FIELDS 1 f | hrandfield @hone | hrandfield @hone 1 WITHVALUES
hscan @h 0 | hset @h x 1 y 2 | hsetex @h EX 100 FIELDS 1 x 1 | hsetnx @h f 2 | hstrlen @h g | httl @h FIELDS 1 f | hvals @h
blmove @l @m LEFT RIGHT 1 | blmpop 1 2 @none @l LEFT COUNT 2 | blpop @none @l 1 | blpop @none 0.01 | brpop @l 1 | brpoplpush @l @m 1
lindex @l 1 | linsert @l BEFORE a x | llen @l | lmove @l @m LEFT LEFT | lmpop 1 @l RIGHT | lpop @l | lpop @l 2 | lpop @none 2 | lpos @l a
lpos @l a COUNT 0 | lpush @l x y | lpushx @none x | lrange @l 0 -1 | lrem @l 0 a | lset @l 0 x | ltrim @l 0 1 | rpop @l | rpoplpush @l @m
rpush @l x | rpushx @l x
sadd @a 3 9 | scard @a | sdiff @one @b | sdiffstore @new @a @b | sinter @a @b | sintercard 2 @a @b LIMIT 5 | sinterstore @new @a @b
sismember @a 1 | smembers @a | smismember @a 1 9 | smove @a @b 1 | spop @one | spop @one 2 | srandmember @one | srandmember @one -2
srem @a 1 | sscan @a 0 | sunion @one @none | sunionstore @new @a @b
bzmpop 1 1 @z MIN COUNT 2 | bzpopmax @none @z 1 | bzpopmin @z 1 | zadd @z NX 4 d | zadd @z INCR 0.5 a | zadd @z inf e; zscore @z e | zcard @z
zcount @z (1 +inf | zdiff 2 @z @y WITHSCORES | zdiffstore @new 2 @z @y | zincrby @z 2 a | zinter 2 @z @y WITHSCORES | zintercard 2 @z @y
zinterstore @new 2 @z @y WEIGHTS 1 2 | zlexcount @y - + | zmpop 1 @z MAX | zmscore @z b nope | zpopmax @z | zpopmin @z 2 | zrandmember @zone
zrandmember @zone 1 WITHSCORES | zrange @z 0 -1 WITHSCORES | zrange @z 0 -1 | zrangebylex @y [a (d | zrangebyscore @z 1 3 WITHSCORES LIMIT 0 2
zrangestore @new @z 0 1 | zrank @z b | zrank @z b WITHSCORE | zrem @z a | zremrangebylex @y [a [b | zremrangebyrank @z 0 0 | zremrangebyscore @z 0 2
zrevrange @z 0 1 WITHSCORES | zrevrangebylex @y + - | zrevrangebyscore @z 3 1 WITHSCORES | zrevrank @z nope | zscan @z 0 | zscore @z b
zunion 2 @z @y WITHSCORES | zunionstore @new 2 @z @y AGGREGATE MAX
geoadd @g 12 41 rome | geodist @g palermo catania km | geohash @g palermo nope | geopos @g palermo nope
georadius @g 15 37 200 km WITHDIST WITHCOORD WITHHASH ASC | georadius @g 15 37 200 km STORE @new | georadius_ro @g 15 37 200 km ASC
georadiusbymember @g palermo 200 km STOREDIST @new | georadiusbymember_ro @g palermo 200 km ASC
geosearch @g FROMMEMBER palermo BYRADIUS 200 km ASC WITHDIST | geosearchstore @new @g FROMLONLAT 15 37 BYBOX 400 400 km
xack @x group 1-1 | xadd @x MAXLEN 5 3-1 f v | xautoclaim @x group you 0 0 | xclaim @x group you 0 1-1 | xdel @x 1-1
xgroup CREATECONSUMER @x group you | xgroup DELCONSUMER @x group me | xgroup SETID @x group 0 | xgroup DESTROY @x group | xinfo GROUPS @x
xinfo STREAM @x | ~xinfo CONSUMERS @x group | xlen @x | xpending @x group | ~xpending @x group - + 10 | xrange @x - + | xread STREAMS @x @none 0 0
xread BLOCK 10 STREAMS @x $ | xreadgroup GROUP group me BLOCK 10 STREAMS @x > | xrevrange @x + - COUNT 1 | xsetid @x 9-9 | xtrim @x MAXLEN 1
${VECTOR} vcard @v; vdim @v; vemb @v e; vismember @v e; vsetattr @v e {}; vgetattr @v e; vsim @v ELE e; vsim @v ELE e WITHSCORES; vrem @v f; vrandmember @v; ~vinfo @v
vadd @v VALUES 2 1 0 e; ~vlinks @v none
${VECTOR} vrange @v - +
delex @s IFEQ hello | digest @s | increx @n BYINT 2 EX 100 | increx @n BYFLOAT 0.5 | xackdel @x group IDS 1 1-1 | xdelex @x DELREF IDS 2 1-1 9-9
xcfgset @x IDMP-DURATION 100 | xidmprecord @x producer one 1-1 | xnack @x group FAIL IDS 1 1-1
${ARRAY} arcount @r; arlen @r; arget @r 1; argetrange @r 0 4; armget @r 0 9; arscan @r 0 9; arinfo @r; arlastitems @r 2; arop @r 0 9 SUM; arop @r 0 9 USED
${ARRAY} argrep @r 0 9 EXACT 2; argrep @r 0 9 EXACT 2 WITHVALUES; armset @r 7 x; ardel @r 0; ardelrange @r 1 2; arinsert @r y; arnext @r; arseek @r 0; arring @r 3 z
publish @channel hello | spublish @channel hello | echo hello | ping | ping hello | ~time`;

/** These reach every node. ioredis asks only one, so they have tests of their own. */
export const CLUSTER_WIDE =
  'config dbsize flushall flushdb function info keys pubsub randomkey scan script'.split(' ');

export function parseCall(text, tag) {
  const [name, ...words] = text.trim().split(' ');
  const args = words.map(
    (word) => ({ $script: SCRIPT, $sha: SHA })[word] ?? word.replace(/^@/, `{${tag}}`),
  );
  return { name: name.replace('~', ''), args, varies: name.startsWith('~') };
}

export const splitCalls = (text) => text.trim().split(/\s*[|\n]\s*/);
export const samples = splitCalls(SAMPLES);

export async function loadScripts(redis) {
  await redis.script('LOAD', SCRIPT);
  if (!server.isRedis6) await redis.function('LOAD', 'REPLACE', LIBRARY);
}
