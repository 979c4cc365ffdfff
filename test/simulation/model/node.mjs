import { keySlot } from 'slotwise';
import { error } from './resp.mjs';
import { Session } from './session.mjs';

const TRYAGAIN = 'TRYAGAIN Multiple keys request during rehashing of slot';
const UNBLOCKED =
  'UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)';

/** One server of the model: its data, its view, and the rules by which it redirects. */
export class ModelNode {
  mode = 'cluster';
  /** Each key's value, and the marks of the writes that led to it. */
  data = new Map();
  sessions = new Set();
  /** Set while it is a replica. */
  primary = undefined;
  migrating = new Map();
  importing = new Map();
  wasDeposed = false;
  alive = true;
  frozen = false;
  paused = false;
  busy = false;
  loading = false;
  /** It says CLUSTERDOWN. */
  isDown = false;
  /** Nodes hear each other on the bus only within a group. */
  group = 0;
  /** Counts the changes that can turn a refusal into an acceptance. */
  changes = 0;
  offset = 0;
  acknowledged = 0;
  replicationLag = 1;
  #replicatedAt = 0;
  #sessions = 0;

  constructor(cluster, index) {
    this.cluster = cluster;
    this.id = `node${index}`;
    this.host = `10.0.${index >> 8}.${index & 255}`;
    this.port = 6379;
    this.address = `${this.host}:${this.port}`;
  }

  get epoch() {
    return this.view.peers.get(this).epoch;
  }

  get replicas() {
    return this.cluster.nodes.filter((node) => node.primary === this);
  }

  hears(other) {
    return this.alive && other.alive && !this.frozen && !other.frozen && this.group === other.group;
  }

  accept(wire) {
    if (!this.alive) return undefined;
    const session = new Session(this, ++this.#sessions, wire);
    this.sessions.add(session);
    return session;
  }

  /** Changes its state, and lets its sessions go on. */
  change(state) {
    Object.assign(this, state);
    this.changes++;
    if (!this.alive) {
      for (const session of this.sessions) session.close();
      this.#sessions = 0;
    }
    this.proceed();
  }

  proceed() {
    for (const session of [...this.sessions]) session.proceed();
  }

  store(key, value, marks = this.data.get(key)?.marks) {
    this.put(key, value === undefined ? undefined : { value, marks });
    const { world } = this.cluster;
    const [record, offset] = [this.data.get(key), ++this.offset];
    this.#replicatedAt = Math.max(this.#replicatedAt, world.now + this.replicationLag);
    world.at(this.#replicatedAt, () => {
      for (const replica of this.replicas) {
        if (!this.hears(replica) || replica.acknowledged !== offset - 1) continue;
        replica.put(key, record);
        replica.acknowledged = offset;
      }
      this.#wakeBlocked();
    });
    if (Array.isArray(value)) world.after(0, () => this.#wakeBlocked());
  }

  put(key, record) {
    if (record === undefined) this.data.delete(key);
    else this.data.set(key, record);
    for (const session of this.sessions) session.invalidate(key);
  }

  /** Takes a full copy of its primary's data. */
  resync() {
    const { primary } = this;
    if (!primary || !this.hears(primary) || this.acknowledged === primary.offset) return;
    for (const key of new Set([...this.data.keys(), ...primary.data.keys()]))
      this.put(key, primary.data.get(key));
    this.acknowledged = primary.offset;
    primary.#wakeBlocked();
  }

  follow(primary) {
    for (const session of this.sessions) {
      if (!session.blocked) continue;
      session.unblock(error(UNBLOCKED));
      session.close();
    }
    this.view = this.view.with(this, { primary });
    this.acknowledged = -1;
    this.change({ primary, paused: false });
    this.resync();
  }

  /** The error with which it turns away a command on these keys, if it does. */
  redirectOf(keys, writes, { asking, readOnly }) {
    const slot = keySlot(keys[0]);
    const owner = this.view.owners[this.cluster.segmentOf(slot)];
    if (owner === undefined) return 'CLUSTERDOWN Hash slot not served';
    if (keys.some((key) => keySlot(key) !== slot))
      return "CROSSSLOT Keys in request don't hash to the same slot";
    if (this.isDown) return 'CLUSTERDOWN The cluster is down';
    const missing = keys.filter((key) => !this.data.has(key)).length;
    const target = owner === this && this.migrating.get(slot);
    if (target && missing > 0) {
      const split = missing < keys.length && !this.cluster.asksWhenSplit;
      return split ? TRYAGAIN : `ASK ${slot} ${target.address}`;
    }
    if (asking && this.importing.has(slot))
      return missing > 0 && new Set(keys).size > 1 ? TRYAGAIN : undefined;
    if (owner === this || (readOnly && !writes && owner === this.primary)) return undefined;
    return `MOVED ${slot} ${owner.address}`;
  }

  redirectOfBlocked(key) {
    const slot = keySlot(key);
    const owner = this.view.owners[this.cluster.segmentOf(slot)];
    if (this.isDown) return 'CLUSTERDOWN The cluster is down';
    if (owner === this || this.importing.has(slot)) return undefined;
    return owner ? `MOVED ${slot} ${owner.address}` : 'CLUSTERDOWN Hash slot not served';
  }

  #wakeBlocked() {
    for (const session of [...this.sessions]) if (session.blocked) session.proceed();
  }
}
