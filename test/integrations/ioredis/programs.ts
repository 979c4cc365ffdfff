// Seeded random programs, made of a valid call of every data command and a call of every other.
import fc from 'fast-check';
import { parseCall, SETUP, splitCalls } from '../../support/command-samples';
import { SEED } from '../../support/fixtures';

export const STYLES = ['plain', 'buffer', 'pipeline', 'transaction'];

/** Commands about the server. Those that would stop it or take over the socket get bad arguments. */
export const SERVER_SAMPLES = splitCalls(`
  acl WHOAMI | ~acl GETUSER default | asking | auth no no no | bgrewriteaof no | bgsave no no
  client GETNAME | ~client ID | cluster INFO | command GETKEYS get @s | command INFO get | dbsize
  config GET maxmemory | debug no | failover no | flushall no | flushdb; dbsize | function LIST
  ~hello | info cluster | keys *zone | ~lastsave | latency LATEST | ~lolwut | ~memory STATS
  module no | monitor no | pfdebug no @p | pfselftest no | psync no | pubsub NUMSUB @s | ~randomkey
  readonly | readwrite | replconf no | replicaof no no | reset no | restore-asking @new 0 invalid
  role | save no | scan 0 MATCH *zone COUNT 1000 | script EXISTS $sha no | select 0 | select 99
  shutdown no | slaveof no no | ~slowlog LEN | swapdb 1 2 | sync no | wait 0 1 | waitaof 0 0 1
  unwatch | bitrangeintarray @s 0 -1 | bless GET @s | blmovem @l @m LEFT LEFT 1 | lmovem @l @m LEFT LEFT
  bzmove @z @y MIN 1 | zmove @z @y MIN | zmovemember @z @y MEMBERS 1 a | himport SET @h no 1
  saddex @a MEMBERS 1 x | sdiffcard 2 @a @b | sunioncard 2 @a @b | sexpire @a 9 MEMBERS 1 1
  sexpireat @a 9 MEMBERS 1 1 | sexpiretime @a MEMBERS 1 1 | spersist @a MEMBERS 1 1
  spexpire @a 9 MEMBERS 1 1 | spexpireat @a 9 MEMBERS 1 1 | spexpiretime @a MEMBERS 1 1
  spttl @a MEMBERS 1 1 | sttl @a MEMBERS 1 1 | backup no | clusterscan | commandlog no
  hotkeys no | sentinel no | trimslots no`);

/** After another sample has set an expiry or added a member, these vary too. */
const MAY_VARY = /ttl$|expiretime$|^vrandmember$/;

const FORMS = [
  (args) => args,
  (args) => [args],
  (args) => args.map((word) => (/^-?\d+(\.\d+)?$/.test(word) ? Number(word) : word)),
  (args) => args.map((word) => (/^[A-Z]+$/.test(word) ? word : Buffer.from(word))),
];

export const callsOf = (sample) => sample.split(';').map((text) => parseCall(text, 'k'));

/** Programs of three samples each, in which every sample comes once. */
export function programsOf(all, seed) {
  const size = { minLength: all.length, maxLength: all.length };
  const [[order, forms]] = fc.sample(
    fc.tuple(fc.shuffledSubarray(all, size), fc.array(fc.constantFrom(...FORMS), size)),
    { seed: SEED.seed + seed, numRuns: 1 },
  );
  const programs = [];
  order.forEach((sample, index) => {
    if (index % 3 === 0) programs.push([]);
    for (const { name, args, varies } of callsOf(sample))
      programs
        .at(-1)
        .push({ name, args: forms[index](args), varies: varies || MAY_VARY.test(name) });
  });
  return programs;
}

export function comparable(value) {
  if (value instanceof Error) {
    const { name, message, command, previousErrors } = value;
    // The client's own errors have classes of their own.
    if (name !== 'ReplyError') return { message, previousErrors: comparable(previousErrors) };
    return { name, message, command, previousErrors: comparable(previousErrors) };
  }
  return Array.isArray(value) ? value.map(comparable) : value;
}

function shapeOf(value) {
  if (Array.isArray(value))
    return [...new Set(value.map((item) => JSON.stringify(shapeOf(item))))].sort();
  if (value instanceof Error) return value.message;
  return value === null ? null : Buffer.isBuffer(value) ? 'bytes' : typeof value;
}

export async function setUp(redis) {
  const calls = splitCalls(SETUP).flatMap(callsOf);
  await Promise.all(calls.map(({ name, args }) => redis[name](...args)));
}

/** Gives what each call came to. A name that ioredis has no method for goes through `call`. */
export async function runProgram(redis, program, style, hasMethod) {
  const make = (target, { name, args }, suffix) =>
    hasMethod(name) && name !== 'monitor'
      ? target[name + suffix](...args)
      : target[`call${suffix}`](name, ...args);
  let outcomes;
  if (style === 'plain' || style === 'buffer') {
    const replies = program.map((call) => make(redis, call, style === 'buffer' ? 'Buffer' : ''));
    outcomes = await Promise.all(
      replies.map((reply) =>
        reply.then(
          (value) => [null, value],
          (error) => [error],
        ),
      ),
    );
  } else {
    const batch = style === 'pipeline' ? redis.pipeline() : redis.multi();
    program.forEach((call, index) => make(batch, call, index % 3 === 2 ? 'Buffer' : ''));
    outcomes = await batch.exec().catch((error) => error);
  }
  if (outcomes instanceof Error) return comparable(outcomes);
  return outcomes.map((outcome, index) => {
    const { name, varies } = program[index];
    return [name, ...(varies ? outcome.map(shapeOf) : comparable(outcome))];
  });
}
