// A cluster, its clients, and a seeded schedule of faults.
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { startLocalCluster } from 'slotwise/testing';
import { seeded } from '../../support/seeded.mjs';
import { Actor, FIXED, prepare, TAGS } from './actor.mjs';
import { CacheReader } from './cache-reader.mjs';
import { checkList } from './checker.mjs';
import { LockContenders } from './lock-contenders.mjs';

export const ALL_FAULTS = [
  'move',
  'move',
  'move',
  'halfMove',
  'cut',
  'cut',
  'dropReplies',
  'blackHole',
  'stall',
  'failover',
  'kill',
  'freeze',
  'restartReplica',
];

export const GROUP_FAULTS = [
  ...ALL_FAULTS.filter((name) => !/move/i.test(name)),
  'restartSentinel',
];

export class Chaos {
  /** When each tag could lose unreplicated writes. */
  #losses = [];
  /** When a node was frozen for long enough to be replaced. */
  #freezes = [];
  #rounds = 0;

  /** `roundTrip` is between the clients and the nodes, in milliseconds. A fifth more is jitter. */
  static async start({
    seed,
    clients = 3,
    clientOptions = {},
    roundTrip = 0,
    sentinels,
    locksApart,
  }) {
    const chaos = new Chaos();
    const shape = { roundTrip, jitter: roundTrip / 5 };
    chaos.roundTrip = roundTrip;
    chaos.random = seeded(seed);
    const config = { 'cluster-require-full-coverage': 'no' };
    chaos.cluster = await startLocalCluster({ replicas: 1, config, sentinels });
    chaos.auditor = createClient(chaos.cluster.url, { timeout: 30_000 });
    const isModern = await prepare(chaos.auditor);
    chaos.actors = await Promise.all(
      Array.from({ length: clients }, (_, index) =>
        Actor.start(chaos.cluster, `client${index}`, clientOptions, shape, isModern),
      ),
    );
    chaos.reader = await CacheReader.start(chaos.cluster, shape);
    chaos.contenders = await LockContenders.start(chaos.cluster, shape, locksApart);
    return chaos;
  }

  /** Runs the faults in a random order under load, and returns each broken promise. */
  async round(faults) {
    const { random, actors } = this;
    const controller = new AbortController();
    const round = this.#rounds++;
    this.#losses = [];
    this.#freezes = [];
    const work = actors.map((actor) =>
      actor.run(round, seeded(Math.floor(random.next() * 1e9)), controller.signal),
    );
    work.push(this.reader.run(round, controller.signal), this.contenders.run(controller.signal));
    try {
      const order = faults.map((name) => [random.next(), name]).sort(([a], [b]) => a - b);
      for (const [, name] of order) {
        // Long enough, as a rule, for calls to get through between two faults.
        await sleep(50 + random.next() * (150 + 12 * this.roundTrip));
        await this[name](random.pick(TAGS));
      }
    } finally {
      controller.abort();
      await Promise.all(work);
    }
    await Promise.all(actors.map((actor) => actor.checkSubscriptions()));
    const problems = await Promise.all(actors.map((actor) => this.#audit(actor)));
    return [...problems.flat(), ...this.reader.audit(this.#losses), ...this.contenders.audit()];
  }

  async stop() {
    for (const actor of this.actors) actor.stop();
    this.reader.stop();
    this.contenders.stop();
    this.auditor.destroy();
    await this.cluster.stop();
  }

  move(tag) {
    return this.cluster.moveSlot(tag);
  }

  async halfMove(tag) {
    const move = await this.cluster.halfMoveSlot(tag, {
      keys: FIXED.filter((key) => key.includes(`{${tag}}1`)),
    });
    await sleep(300 + 2 * this.roundTrip);
    await move.finish();
  }

  cut() {
    for (const relay of this.#relays()) relay.cut();
  }

  async dropReplies() {
    for (const relay of this.#relays()) relay.onReply = () => undefined;
    await sleep(100);
    for (const relay of this.#relays()) relay.onReply = (chunk) => chunk;
    this.cut();
  }

  /** One client's sockets to one node lose everything. */
  async blackHole(tag) {
    this.random
      .pick(this.actors)
      .network.of(await this.cluster.ownerOf(tag))
      .blackHole();
  }

  /** Long enough for the clients to notice, and too short for a failover. */
  async stall(tag) {
    await this.#unplanned(tag, async (node) => {
      node.freeze();
      await sleep(450);
      node.thaw();
    });
  }

  async failover(tag) {
    const { cluster } = this;
    // Sentinel does not pause the old primary, so it loses writes in a planned failover too.
    if (cluster.sentinels.length > 0) await this.#unplanned(tag, (node) => cluster.failover(node));
    else await cluster.failover(await cluster.ownerOf(tag));
  }

  async restartSentinel() {
    await this.random.pick(this.cluster.sentinels).restart();
    await this.cluster.ready();
  }

  kill(tag) {
    return this.#unplanned(tag, async (node) => {
      await node.kill();
      await this.#successorOf(tag);
      await node.restart();
    });
  }

  freeze(tag) {
    return this.#unplanned(tag, async (node) => {
      const from = performance.now();
      node.freeze();
      await this.#successorOf(tag);
      this.#freezes.push({ from, to: performance.now() });
      node.thaw();
    });
  }

  async restartReplica(tag) {
    const [replica] = await this.cluster.replicasOf(await this.cluster.ownerOf(tag));
    await replica.restart();
    await this.cluster.ready();
  }

  async #successorOf(tag) {
    await this.cluster.ownerOf(tag);
    await sleep(200);
  }

  async #unplanned(tag, strike) {
    const { cluster } = this;
    await cluster.ready();
    const owners = await Promise.all(TAGS.map((each) => cluster.ownerOf(each)));
    const victim = owners[TAGS.indexOf(tag)];
    const from = performance.now();
    // What was acknowledged before now is on the replica after this, so it may not be lost.
    const barrier = this.auditor.with({ waitReplicas: 1 });
    await barrier.incr(`{${tag}}barrier`);
    await strike(victim);
    await cluster.ready();
    this.#losses.push({
      tags: TAGS.filter((_, index) => owners[index] === victim),
      from,
      to: performance.now(),
    });
  }

  #relays() {
    return [...this.actors, this.reader, ...this.contenders.processes].flatMap(
      ({ network }) => network.relays,
    );
  }

  async #audit(actor) {
    const problems = actor.problems.splice(0);
    for (const { method, message, first, again } of actor.repeats.splice(0)) {
      // A node that is frozen between telling its subscribers and its peers does the rest on waking.
      if (!this.#freezes.some(({ from, to }) => first <= to && to <= again && from - first < 1000))
        problems.push(`${method} delivered ${message} twice`);
    }
    for (const [list, { appends, drainsTo }] of actor.lists) {
      const keys = drainsTo ? [drainsTo, list] : [list];
      const parts = await keys
        .reduce((batch, key) => batch.lrange(key, 0, -1), this.auditor.multi())
        .del(keys)
        .exec();
      const losses = this.#losses.filter(({ tags }) => tags.includes(list[1]));
      const mayBeLost = ({ sentAt, settledAt }) =>
        losses.some(({ from, to }) => settledAt >= from && sentAt <= to);
      problems.push(
        ...checkList(list, appends, parts.slice(0, -1).flat().map(Number), {
          mayBeLost,
          lengthsHold: !drainsTo,
        }),
      );
    }
    return problems;
  }
}
