// Holds what callers were told against what the model's nodes did.
import { keySlot } from 'slotwise';
import { READ_MARK } from './workload.mjs';

/** A deadline is late by at most two ticks. */
const LATE_MS = 20.001;
/** The time that a fresh socket is given to be answered, at the least. */
const FROZEN_AFTER_MS = 600;
const EXPECTED_ERRORS = new Set(
  'TIMEOUT CONNECTION_LOST NOT_REPLICATED PARTIAL_FAILURE ABORTED OVERLOADED CLOSED'.split(' '),
);
const ANSWER_WITH_LENGTH = new Set(['push', 'replicated', 'offer', 'watch']);

export class Checker {
  problems = [];
  calls = [];
  /** An unplanned failover may have dropped acknowledged writes. */
  mayLoseWrites = false;
  /** For each session, the writes that it has refused. */
  #refusals = new Map();
  /** For each node, client and slot, the calls that it has run. */
  #ran = new Map();
  /** Keys on which the server itself let a call overtake an earlier one. */
  #overtaken = new Set();
  #lateWrites = [];
  #popped = new Map();
  #received = new Set();

  constructor(world, cluster, network, settings) {
    Object.assign(this, { world, cluster, network, settings });
    cluster.observer = this;
  }

  report(promise, what) {
    this.problems.push(`${promise}: ${what}`);
  }

  begin(details) {
    const call = { id: this.calls.length, at: this.world.now, block: 0, runs: [], ...details };
    this.calls.push(call);
    return call;
  }

  settle(call, { value, error }) {
    const took = this.world.now - call.at;
    Object.assign(call, { value, error, settledAt: this.world.now });
    this.settings.log(`call ${call.id} (${call.kind}): ${error?.message ?? JSON.stringify(value)}`);
    // A watch is several calls, and a block that is cut short begins its wait anew.
    const limit =
      call.block > 0 ? 3 * call.timeout + call.block + 3 * LATE_MS : call.timeout + LATE_MS;
    if (took > limit && call.kind !== 'watch')
      this.report('always an answer', `call ${call.id} took ${took} ms of ${call.timeout}`);
    if (error?.code === 'TIMEOUT' && took < call.timeout - 0.001)
      this.report('always an answer', `call ${call.id} timed out early, after ${took} ms`);
    for (const { code, outcome, node } of error?.failures?.map(({ cause }) => cause) ??
      (error ? [error] : [])) {
      if (!EXPECTED_ERRORS.has(code) || !outcome)
        this.report('self-healing', `call ${call.id} failed with ${error.message}`);
      if (code === 'CONNECTION_LOST' && this.settings.gentle && !this.#seemsFrozen(node))
        this.report('self-healing', `call ${call.id} lost a sound connection: ${error.message}`);
    }
    return call;
  }

  checkQueues(redis) {
    const { queueLimit } = this.settings;
    if (queueLimit === undefined) return;
    // A multi-key call that is split again during a migration counts up to three times.
    for (const { calls, address } of redis.stats().nodes)
      if (calls > 3 * queueLimit) this.report('bounded', `${calls} calls wait for ${address}`);
  }

  received(args, { node, id }) {
    this.settings.log(`${node.id}#${id} gets ${args.join(' ').slice(0, 60)}`);
  }

  refused(steps, keys, session) {
    if (!this.#refusals.has(session)) this.#refusals.set(session, []);
    const seenAt = session.wire.nextArrival();
    for (const step of steps) {
      const call = this.calls[parseInt(step[2], 10)];
      if (call?.writes)
        this.#refusals.get(session).push({ call, keys, changes: session.node.changes, seenAt });
    }
  }

  /** Notes the one reordering that is allowed: the server refuses a call and accepts the next. */
  accepted(steps, keys, session) {
    const [[word, , mark, end]] = steps;
    if (word === 'GETRANGE') return this.#noteRead(this.calls[end - READ_MARK], session.node);
    const later = word === 'BLPOP' ? undefined : this.calls[parseInt(mark, 10)];
    for (const refusal of this.#refusals.get(session) ?? []) {
      const { call, changes, seenAt } = refusal;
      if (call.runs.length === call.writes.length) continue;
      const shared = refusal.keys.filter((key) => keys.includes(key));
      if (shared.length > 0 && changes === session.node.changes) continue;
      // A call that was sent after the refusal had come back was never on the wire with it.
      if (session.sentAt > seenAt()) continue;
      if (later !== undefined) (call.overtakenBy ??= new Set()).add(later);
      for (const key of shared) this.#overtaken.add(key);
    }
  }

  wrote(mark, key, { node }, earlierMarks, value) {
    const call = this.calls[parseInt(mark, 10)];
    const slot = keySlot(key);
    if (!call.writes.includes(key)) this.report('exact', `call ${call.id} wrote ${key}`);
    if (call.runs.some((run) => run.key === key))
      this.report('at most once', `call ${call.id} ran twice on ${key}`);
    call.runs.push({
      key,
      slot,
      node,
      epoch: node.epoch,
      length: value.length,
      at: this.world.now,
    });
    this.#checkOwner(call, slot, node);
    if (call.kind === 'watch') return;
    const place = `${node.id} ${call.client} ${slot}`;
    if (!this.#ran.has(place)) this.#ran.set(place, []);
    const before = [
      ...this.#ran.get(place),
      ...earlierMarks.map((each) => this.calls[parseInt(each, 10)]),
    ];
    const later = before.find((other) => other.id > call.id && !call.overtakenBy?.has(other));
    this.#ran.get(place).push(call);
    if (later === undefined) return;
    // A lost connection's writes can land late if the client has no right to kill it, or if its
    // node was replaced and has got the slot back before the kill could reach it.
    const cannotKill =
      this.cluster.forbidden.includes('CLIENT KILL') ||
      later.runs.some((run) => run.slot === slot && run.node !== node);
    this.#lateWrites.push({ call, key, later, cannotKill });
  }

  popped(element) {
    this.#popped.set(element, (this.#popped.get(element) ?? 0) + 1);
  }

  /** Call once everything that was in the network has arrived. */
  conclude() {
    for (const { call, key, later, cannotKill } of this.#lateWrites) {
      if (call.error && cannotKill) this.#overtaken.add(key);
      else this.report('in order', `call ${call.id} ran on ${key} after call ${later.id}`);
    }
    for (const call of this.calls) {
      if (call.settledAt === undefined) this.report('always an answer', `call ${call.id} hangs`);
      else if (call.writes) this.#checkOutcome(call);
      else if (call.reads && !call.error) this.#checkRead(call);
      else if (call.kind === 'pop' && call.value) this.#checkPop(call);
    }
    const unsure = this.calls.filter(
      ({ kind, error }) => kind === 'pop' && error?.outcome === 'unknown',
    );
    const lost = [...this.#popped.keys()].filter((element) => !this.#received.has(element));
    if (lost.length > unsure.length)
      this.report('outcome', `elements ${lost} were taken, and no pop says that it may have`);
    return this.problems;
  }

  /** A link can slow down so suddenly that a deposed node cannot be told from a frozen one. */
  #seemsFrozen(address) {
    const silence = this.world.now - this.network.heardAt.get(address);
    // With two clients, the network does not know which of them heard the node.
    const mayBeSilent =
      silence >= FROZEN_AFTER_MS || this.calls.some(({ client }) => client === 'q');
    return this.cluster.byAddress.get(address).wasDeposed && mayBeSilent;
  }

  #noteRead(call, { address }) {
    const earlier = call.runs.at(-1);
    call.runs.push({ address });
    if (earlier !== undefined && this.settings.gentle && !this.#seemsFrozen(earlier.address))
      this.report('at most once', `read ${call.id} ran again, though its node was alive`);
  }

  /** A client that has been answered by a slot's new primary must not write to the old one. */
  #checkOwner(call, slot, node) {
    const owner = this.cluster.ownerOf(slot);
    if (
      owner === node ||
      node.importing.has(slot) ||
      node.view.owners[this.cluster.segmentOf(slot)] !== node
    )
      return;
    const proof = this.calls.find(
      ({ client, kind, settledAt, error, runs }) =>
        // A transaction keeps the connection on which it began, whoever owns the slot by now.
        kind !== 'watch' &&
        client === call.client &&
        settledAt < call.at &&
        !error &&
        runs.some((run) => run.slot === slot && run.node === owner && run.epoch > node.epoch),
    );
    // A client may move a slot late to a primary that never had it for this client: if it cannot
    // read epochs, or if the slot went there and back while the news was on its way.
    const mayBeLate = owner.wasDeposed || this.cluster.forbidden.includes('CLUSTER NODES');
    const usedBefore = ({ client, runs }) =>
      client === call.client &&
      runs.some((run) => run.slot === slot && run.node === node && run.at < proof.runs[0].at);
    if (proof && (!mayBeLate || this.calls.some(usedBefore)))
      this.report('self-healing', `call ${call.id} went back to ${node.id} after call ${proof.id}`);
  }

  #checkOutcome(call) {
    const { id, error, runs, value } = call;
    for (const key of call.writes) {
      const part = error?.failures ? error.failures.find(({ keys }) => keys.includes(key)) : error;
      const outcome = part?.outcome ?? 'ran';
      const ran = runs.some((run) => run.key === key);
      if (outcome !== 'unknown' && ran !== (outcome === 'ran'))
        this.report('outcome', `call ${id} was told ${outcome} of ${key}, which is untrue`);
    }
    const length = call.kind === 'multi' ? value?.[0] : ANSWER_WITH_LENGTH.has(call.kind) && value;
    if (length && length !== runs[0]?.length)
      this.report('exact', `call ${id} got ${length}, and its reply was ${runs[0]?.length}`);
  }

  #checkRead(read) {
    read.reads.forEach((key, index) => {
      const value = read.kind === 'get' ? read.value : read.value[index];
      if (value !== null && !this.calls[value]?.runs.some((run) => run.key === key))
        return this.report('exact', `call ${read.id} read ${value} from ${key}`);
      const due = this.calls.findLast(
        (call) => call.id < read.id && !call.error && call.writes?.includes(key),
      );
      if (due && Number(value ?? -1) < due.id && !this.mayLoseWrites && !this.#overtaken.has(key))
        this.report('in order', `call ${read.id} read ${value} from ${key} after call ${due.id}`);
    });
  }

  #checkPop({ id, value: [, element] }) {
    const copies = this.mayLoseWrites ? this.#popped.get(element) : 1;
    if (!this.#popped.has(element) || (this.#received.has(element) && copies < 2))
      this.report('exact', `call ${id} got element ${element}, which was not its own`);
    this.#received.add(element);
  }
}
