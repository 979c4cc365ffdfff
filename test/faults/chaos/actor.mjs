// One client of the chaos run: it uses every feature at once, and records what it was told.
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { relayAll } from '../../support/relay.mjs';

export const TAGS = ['a', 'b', 'c', 'd'];
/** Keys that hold their own names throughout. */
export const FIXED = TAGS.flatMap((tag) =>
  Array.from({ length: 25 }, (_, index) => `fixed:{${tag}}${index}`),
);

const MEMBERS = Array.from({ length: 300 }, (_, index) => `member${index}`);
const LIBRARY = `#!lua name=chaos
redis.register_function('append', function(keys, args) return redis.call('RPUSH', keys[1], args[1]) end)`;

/** Stores what the actors expect to find. Tells whether there are functions and shard channels. */
export async function prepare(redis) {
  const [description] = await redis.call('COMMAND', 'INFO', 'fcall');
  const hasFunctions = description !== null;
  await Promise.all([
    redis.mset(FIXED.flatMap((key) => [key, key])),
    redis.sadd('{d}members', MEMBERS),
    redis.xadd('{c}stream', '1-1', 'field', 'value'),
    hasFunctions && redis.call('FUNCTION', 'LOAD', LIBRARY),
  ]);
  return hasFunctions;
}

export class Actor {
  /** For each list, its appends in call order. */
  lists = new Map();
  problems = [];
  /** How many calls of each kind succeeded. */
  succeeded = {};
  /** Messages that were heard twice, and when. */
  repeats = [];
  #heard = new Map();
  #published = 0;
  #replicatedAt = 0;

  static async start(cluster, name, options, shape, isModern) {
    const actor = new Actor();
    actor.isModern = isModern;
    actor.name = name;
    actor.network = await relayAll(cluster, shape);
    actor.roundTrip = shape.roundTrip;
    // Such a write holds its slot for two round trips, and a group's keys are all in one order.
    actor.replicatedGap = 2 * shape.roundTrip * (cluster.sentinels.length > 0 ? TAGS.length : 1);
    const { seeds, mapAddress } = actor.network;
    actor.redis = createClient(seeds, { mapAddress, ...options });
    actor.push = actor.redis.lua("return redis.call('RPUSH', KEYS[1], ARGV[1])");
    for (const method of ['subscribe', 'psubscribe', 'ssubscribe']) {
      await actor.redis[method === 'ssubscribe' && !isModern ? 'subscribe' : method](
        `{a}${name}:${method}`,
        (message) => {
          const first = actor.#heard.get(message);
          if (first === undefined) actor.#heard.set(message, performance.now());
          else actor.repeats.push({ method, message, first, again: performance.now() });
        },
      );
    }
    return actor;
  }

  /** Works until `signal` aborts, and then waits for every call to settle. */
  async run(round, random, signal) {
    this.lists = new Map();
    this.#heard.clear();
    const key = (tag, kind) => `{${tag}}${this.name}:${round}:${kind}`;
    const pending = new Set();
    const track = (call) => pending.add(call) && call.then(() => pending.delete(call));
    const loop = async (pause, step) => {
      while (!signal.aborted) await Promise.all([step(), sleep(pause)]);
    };
    await Promise.all([
      loop(
        4,
        () => track(this.#appendSomehow(key(random.pick(TAGS), 'list'), random)) && undefined,
      ),
      loop(10, () => track(this.#read(random)) && undefined),
      loop(20, () => track(this.#publish()) && undefined),
      loop(
        20,
        () =>
          track(
            this.#append(
              'queue',
              key('b', 'queue'),
              (n) => this.redis.rpush(key('b', 'queue'), n),
              { drainsTo: key('b', 'done') },
            ),
          ) && undefined,
      ),
      loop(1, () =>
        this.#try(
          'blocking',
          this.redis.blmove(key('b', 'queue'), key('b', 'done'), 'LEFT', 'RIGHT', 0.2),
        ),
      ),
      loop(30, () => this.#watch(key('c', 'watched'))),
      loop(200, () => this.#try('scan', this.#scan())),
      loop(100, () => this.#try('scanSet', this.#scanSet())),
      loop(100, () => this.#try('xread', this.#readStream())),
      loop(100, () => this.#try('keyless', this.redis.dbsize())),
    ]);
    // Longer than any deadline.
    await Promise.race([Promise.all(pending), sleep(30_000, undefined, { ref: false })]);
    if (pending.size > 0) this.problems.push(`${pending.size} calls never settled`);
  }

  /** Once the faults are over, the subscriptions must work again. */
  async checkSubscriptions() {
    for (let attempt = 0; attempt < 500; attempt++) {
      const n = await this.#publish();
      await sleep(30 + this.roundTrip);
      if (['classic', 'pattern', 'sharded'].every((kind) => this.#heard.has(`${kind} ${n}`)))
        return;
    }
    this.problems.push('a subscription did not come back');
  }

  stop() {
    this.redis.destroy();
    this.network.close();
  }

  #appendSomehow(list, random) {
    const { redis, push } = this;
    const ways = {
      single: (n) => redis.rpush(list, n),
      pipeline: async (n) =>
        await redis.pipeline().get(FIXED[0]).rpush(list, n).settle().then(second),
      multi: async (n) => (await redis.multi().llen(list).lua(push, [list], [n]).exec())[1],
      lua: (n) => push([list], [n]),
      ...(this.isModern && { fcall: (n) => redis.fcall('append', 1, list, n) }),
      hasty: (n) => redis.with({ timeout: 30 + 1.2 * this.roundTrip }).rpush(list, n),
      replicated: (n) =>
        redis.with({ waitReplicas: 1, timeout: 500 + 6 * this.roundTrip }).rpush(list, n),
    };
    const kind = random.pick(['single', 'single', 'single', 'single', ...Object.keys(ways)]);
    if (kind !== 'replicated') return this.#append(kind, list, ways[kind]);
    if (performance.now() < this.#replicatedAt + this.replicatedGap) return Promise.resolve();
    this.#replicatedAt = performance.now();
    return this.#append(kind, list, ways[kind]);
  }

  #watch(list) {
    return this.#append('watch', list, (n) =>
      this.redis.watch(list, async (tx) => {
        await tx.llen(list);
        return (await tx.multi().rpush(list, n).exec())[0];
      }),
    );
  }

  async #append(kind, list, send, details) {
    if (!this.lists.has(list)) this.lists.set(list, { appends: [], ...details });
    const { appends } = this.lists.get(list);
    const append = { kind, sentAt: performance.now() };
    try {
      append.length = await send(appends.push(append) - 1);
      append.outcome = 'acknowledged';
      this.#count(kind);
    } catch (error) {
      append.outcome = error.outcome;
      this.#checkError(error);
    }
    append.settledAt = performance.now();
  }

  #read(random) {
    const keys = Array.from({ length: 6 }, () => random.pick(FIXED));
    const fromReplica = random.next() < 0.3;
    const check = (values) => {
      // A replica does not know that a key has migrated, and reports it missing.
      const wrong = values.findIndex(
        (value, index) => value !== keys[index] && !(fromReplica && value === null),
      );
      if (wrong !== -1) this.problems.push(`${keys[wrong]} was read as ${values[wrong]}`);
    };
    return this.#try(
      fromReplica ? 'replica read' : 'read',
      this.redis
        .with({ readFrom: fromReplica ? 'replica' : 'primary' })
        .mget(keys)
        .then(check),
    );
  }

  async #publish() {
    const n = this.#published++;
    const { redis, name } = this;
    await this.#try(
      'publish',
      Promise.all([
        redis.publish(`{a}${name}:subscribe`, `classic ${n}`),
        redis.publish(`{a}${name}:psubscribe`, `pattern ${n}`),
        redis[this.isModern ? 'spublish' : 'publish'](`{a}${name}:ssubscribe`, `sharded ${n}`),
      ]),
    );
    return n;
  }

  async #scan() {
    const missing = new Set(FIXED);
    for await (const key of this.redis.scanKeys({ match: 'fixed:*', count: 20 }))
      missing.delete(key);
    if (missing.size > 0) this.problems.push(`a scan missed ${[...missing]}`);
  }

  async #scanSet() {
    const missing = new Set(MEMBERS);
    for await (const member of this.redis.scanSet('{d}members', { count: 50 }))
      missing.delete(member);
    if (missing.size > 0) this.problems.push(`a set scan missed ${[...missing]}`);
  }

  async #readStream() {
    const reply = await this.redis.xread('BLOCK', 50, 'STREAMS', '{c}stream', 0);
    if (reply?.[0][1][0][0] !== '1-1') this.problems.push(`a stream was read as ${reply}`);
  }

  #try(kind, call) {
    return call.then(
      () => this.#count(kind),
      (error) => this.#checkError(error),
    );
  }

  #count(kind) {
    this.succeeded[kind] = (this.succeeded[kind] ?? 0) + 1;
  }

  #checkError(error) {
    const expected = ['TIMEOUT', 'CONNECTION_LOST', 'NOT_REPLICATED', 'PARTIAL_FAILURE'].includes(
      error.code,
    );
    if (!expected || !error.outcome) this.problems.push(`unexpected error: ${error.stack}`);
  }
}

function second([, result]) {
  if (result.status === 'rejected') throw result.reason;
  return result.value;
}
