import { keySlot } from 'slotwise';
import { ModelNode } from './node.mjs';
import { View } from './view.mjs';

const SLOTS = 16_384;
/** The servers give up a planned failover after this long. */
const FAILOVER_LIMIT_MS = 5000;

/** Equal ranges, with each of `loose` as a segment of its own so that it can move. */
function segmentsOf(shards, loose) {
  const starts = Array.from({ length: shards }, (_, shard) => Math.round((shard * SLOTS) / shards));
  const cuts = [...new Set([...starts, ...loose.flatMap((slot) => [slot, slot + 1]), SLOTS])];
  cuts.sort((a, b) => a - b);
  const segments = cuts.slice(1).map((next, index) => [cuts[index], next - 1]);
  return { segments, shardOf: ([first]) => starts.findLastIndex((start) => start <= first) };
}

/** A cluster in virtual time: gossip that lags, epochs, failure detection, failover and migration. */
export class ModelCluster {
  connections = 0;
  /** Hears of what the nodes receive, refuse, accept and write. */
  observer = {};
  password = undefined;
  /** Commands that the user has no right to. */
  forbidden = [];
  fullCoverage = false;
  /** Before Redis 7, a node answers ASK though it holds some of the keys. */
  asksWhenSplit = false;
  nodeTimeout = 1000;
  gossipLag = 1;

  constructor(world, { shards, replicas, tags, ...settings }) {
    Object.assign(this, settings);
    this.world = world;
    this.epoch = shards;
    this.nodes = Array.from({ length: shards * (1 + replicas) }, (_, n) => new ModelNode(this, n));
    this.byAddress = new Map(this.nodes.map((node) => [node.address, node]));
    for (const [n, node] of this.nodes.entries())
      if (n >= shards) node.primary = this.nodes[n % shards];
    const { segments, shardOf } = segmentsOf(shards, tags.map(keySlot));
    this.segments = segments;
    const view = new View(
      segments,
      segments.map((segment) => this.nodes[shardOf(segment)]),
      new Map(
        this.nodes.map((node, n) => [
          node,
          { primary: node.primary, epoch: node.primary ? 0 : n + 1 },
        ]),
      ),
    );
    for (const node of this.nodes) node.view = view;
  }

  segmentOf(slot) {
    return this.segments.findIndex(([, last]) => slot <= last);
  }

  /** The node with the highest epoch among those that claim the slot. */
  ownerOf(slot) {
    const segment = this.segmentOf(slot);
    const claimants = this.nodes.filter((node) => node.view.owners[segment] === node);
    return claimants.reduce((best, node) => (node.epoch > best.epoch ? node : best));
  }

  /** Tells every node that hears it what a node is now. */
  announce(sender) {
    const { chance } = this.world;
    for (const node of this.nodes) {
      if (node !== sender)
        this.world.after(chance.next() * this.gossipLag, () => this.#tell(node, sender));
    }
  }

  /** Call after a node's return, or a change to the bus. */
  reconnect(node) {
    // A node that has been away serves nothing until it has caught up.
    for (const other of this.nodes) this.#tell(node, other);
    this.announce(node);
    for (const each of [node, ...node.replicas]) each.resync();
  }

  /** Waits out the node timeout. Each node then marks those that it does not hear. */
  async detectFailures() {
    await this.world.sleep(this.nodeTimeout);
    const learned = new Map();
    for (const node of this.nodes.filter((each) => each.alive && !each.frozen)) {
      const key = `${node.group}`;
      if (learned.get(key)?.from !== node.view) learned.set(key, this.#withFailures(node));
      this.#setView(node, learned.get(key).view);
    }
  }

  /** Promotes a replica, if it has the votes. Returns whether it did. */
  elect(replica) {
    const primaries = [...replica.view.primaries];
    const votes = primaries.filter((node) => replica.hears(node)).length;
    if (!replica.primary || 2 * votes <= primaries.length) return false;
    this.takeOver(replica);
    return true;
  }

  takeOver(replica) {
    const former = replica.primary;
    const view = replica.view.with(replica, { primary: undefined, epoch: ++this.epoch });
    view.owners.forEach((owner, index) => owner === former && (view.owners[index] = replica));
    replica.primary = undefined;
    former.wasDeposed = true;
    this.#setView(replica, view);
    this.announce(replica);
  }

  /** Pauses the primary's writes until its replica has caught up and taken over. */
  async failOver(replica, catchUp) {
    const { primary } = replica;
    primary.change({ paused: true });
    await this.world.sleep(Math.min(catchUp, FAILOVER_LIMIT_MS));
    if (catchUp >= FAILOVER_LIMIT_MS || !replica.hears(primary))
      return primary.change({ paused: false });
    replica.resync();
    this.takeOver(replica);
    await this.world.sleep(this.gossipLag);
  }

  beginMove(slot, source, target) {
    target.importing.set(slot, source);
    source.migrating.set(slot, target);
  }

  moveKey(key, source, target) {
    const record = source.data.get(key);
    if (record === undefined) return;
    target.store(key, record.value, record.marks);
    target.changes++;
    source.store(key, undefined);
  }

  /** CLUSTER SETSLOT NODE, which goes to the target first. */
  assign(node, slot, target) {
    const view = node.view.with(node, node === target ? { epoch: ++this.epoch } : {});
    view.owners[this.segmentOf(slot)] = target;
    node.importing.delete(slot);
    node.migrating.delete(slot);
    this.#setView(node, view);
    if (node === target) this.announce(node);
  }

  #withFailures(node) {
    const primaries = [...node.view.primaries];
    const agreed = 2 * primaries.filter((other) => node.hears(other)).length > primaries.length;
    let { view } = node;
    for (const other of this.nodes)
      if (!node.hears(other)) view = view.with(other, { health: agreed ? 'fail' : 'fail?' });
    return { from: node.view, view };
  }

  #tell(node, sender) {
    if (node === sender || !node.hears(sender)) return;
    const { primary, epoch } = sender;
    const view = node.view.with(sender, { primary, epoch, health: undefined });
    const served = node.primary ?? node;
    const hadSlots = view.owners.includes(served);
    view.owners.forEach((owner, index) => {
      if (primary && owner === sender) view.owners[index] = undefined;
      if (sender.view.owners[index] !== sender || node.importing.has(this.segments[index][0]))
        return;
      if (owner === undefined || view.peers.get(owner).epoch < epoch) view.owners[index] = sender;
    });
    const successor = primary ?? sender;
    const follows = hadSlots && !view.owners.includes(served) && successor !== node;
    this.#setView(node, view, follows ? successor : undefined);
  }

  #setView(node, view, newPrimary) {
    const primaries = [...view.primaries];
    const reached = primaries.filter((other) => !view.peers.get(other).health).length;
    const uncovered =
      view.owners.includes(undefined) ||
      primaries.some((other) => view.peers.get(other).health === 'fail');
    node.view = view;
    node.isDown = 2 * reached <= primaries.length || (this.fullCoverage && uncovered);
    if (newPrimary === undefined) return node.change({});
    node.follow(newPrimary);
    this.announce(node);
  }
}
