// The calls of a scenario. Each carries its number to the server, where the checker reads it.

/** Small, since bandwidth is scaled down to match. */
const LARGE = 'x'.repeat(4000);
export const READ_MARK = 1_000_000;

const keyOf = ({ client, tag }, name) => `{${tag}}${client}${name}`;

/** Each kind names the keys that it writes or reads, and makes the call. */
const KINDS = {
  set: (redis, call, { pick }) => redis.set((call.writes = [keyOf(call, pick('abc'))])[0], call.id),
  push: (redis, call) => redis.rpush((call.writes = [keyOf(call, 'list')])[0], call.id),
  mset(redis, call, { pick }) {
    call.writes = [...pick(['ab', 'ab', 'bc', 'abc'])].map((name) => keyOf(call, name));
    return redis.mset(call.writes.flatMap((key) => [key, call.id]));
  },
  spread(redis, call, { pick }, tags) {
    call.writes = tags.map((tag) => keyOf({ ...call, tag }, pick('abc')));
    return redis.mset(call.writes.flatMap((key) => [key, call.id]));
  },
  multi(redis, call, { pick }) {
    const [list, key] = (call.writes = [keyOf(call, 'list'), keyOf(call, pick('ab'))]);
    return redis.multi().rpush(list, call.id).set(key, call.id).exec();
  },
  replicated: (redis, call) => KINDS.push(redis.with({ waitReplicas: 1 }), call),
  large: (redis, call) =>
    redis.set((call.writes = [keyOf(call, 'large')])[0], `${call.id}${LARGE}`),
  get: (redis, call, { pick }) => redis.get((call.reads = [keyOf(call, pick('abc'))])[0]),
  mget(redis, call, { pick }, tags) {
    return redis.mget((call.reads = tags.map((tag) => keyOf({ ...call, tag }, pick('abc')))));
  },
  marked: (redis, call) => redis.getrange(keyOf(call, 'a'), 0, READ_MARK + call.id),
  replicaRead: (redis, call) =>
    KINDS.marked(redis.with({ readFrom: 'replica', clientCache: false }), call),
  offer(redis, call) {
    return redis.rpush((call.writes = [keyOf(call, 'queue')])[0], call.id);
  },
  pop(redis, call, { pick }) {
    call.block = pick([50, 400]);
    return redis.blpop(keyOf(call, 'queue'), call.block / 1000);
  },
  watch(redis, call) {
    const [key] = (call.writes = [keyOf(call, 'watched')]);
    return redis.watch(key, async (tx) => {
      await tx.llen(key);
      return (await tx.multi().rpush(key, call.id).exec())[0];
    });
  },
};

const MIX = [...Object.keys(KINDS), ...'set set set push push mset mset get'.split(' ')];

/** Makes one call, and returns a promise that never rejects. */
export function makeCall({ checker, chance, tags }, redis, details) {
  const call = checker.begin(details);
  const { timeout, signal } = call;
  const result = KINDS[call.kind](redis.with({ timeout, signal }), call, chance, tags);
  return result.then(
    (value) => checker.settle(call, { value }),
    (error) => checker.settle(call, { error }),
  );
}

/** Makes bursts of unawaited calls over `span` ms. Resolves to their promises once all are made. */
export async function work(scene, redis, client, span) {
  const { world, chance, tags } = scene;
  // A scenario that dwells on a few kinds meets their races more often.
  const kinds = chance.odds(0.5) ? MIX : Array.from({ length: 4 }, () => chance.pick(MIX));
  const calls = [];
  for (const endsAt = world.now + span; world.now < endsAt;) {
    const tag = chance.pick(tags);
    for (let count = chance.pick([1, 2, 3, 5]); count > 0; count--) {
      const timeout = chance.pick([40, 500, 3000, 3000, 3000, 20_000]);
      const controller = chance.odds(0.03) ? new AbortController() : undefined;
      if (controller) world.after(chance.between(0, 200), () => controller.abort('enough'));
      const details = {
        client,
        tag,
        kind: chance.pick(kinds),
        timeout,
        signal: controller?.signal,
      };
      calls.push(makeCall(scene, redis, details));
    }
    scene.checker.checkQueues(redis);
    await world.sleep(chance.pick([0.1, 5, 60, 200, 400]) * chance.between(0.5, 1.5));
  }
  return calls;
}
