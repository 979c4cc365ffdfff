import { ModelNode } from './node.mjs';
import { array, bulk, error } from './resp.mjs';

const fields = (object) => array(Object.entries(object).flat().map(String).map(bulk));
const placeOf = ({ host, port }) => ({ ip: host, port });

/** A server outside cluster mode. As a primary it takes every write, whatever the sentinels think. */
class GroupNode extends ModelNode {
  mode = 'standalone';
  /** The epoch in which it was last promoted. */
  promotedIn = 0;

  get epoch() {
    return this.promotedIn;
  }

  redirectOf(_, writes) {
    return writes && this.primary
      ? "READONLY You can't write against a read only replica."
      : undefined;
  }

  redirectOfBlocked() {}

  /** A sentinel closes a server's connections whenever it changes its role. */
  follow(primary) {
    for (const session of [...this.sessions]) {
      if (session.blocked && primary) session.unblock(error('UNBLOCKED force unblock'));
      session.close();
    }
    this.acknowledged = -1;
    this.change({ primary });
    this.resync();
  }
}

class ModelSentinel extends GroupNode {
  mode = 'sentinel';
  /** The primary that it names, and that one's epoch. */
  named = undefined;
  configEpoch = 0;
  findsDead = false;
  /** As the leader of a failover, the replica that it is promoting. */
  chosen = undefined;

  learn(state, event) {
    Object.assign(this, state);
    const message = `>3\r\n${['message', event, 'group'].map(bulk).join('')}`;
    for (const session of this.sessions) if (session.subscribed) session.push(message);
  }

  answer(question) {
    const { named, cluster } = this;
    if (question === 'MYID') return bulk(this.id);
    if (question === 'GET-MASTER-ADDR-BY-NAME')
      return array([named.host, `${named.port}`].map(bulk));
    if (question === 'REPLICAS')
      return array(
        cluster.nodes.filter((node) => node !== named).map((node) => this.#replica(node)),
      );
    const peers = cluster.sentinels.filter((each) => each !== this);
    if (question === 'SENTINELS')
      return array(
        peers.map((each) => fields({ ...placeOf(each), runid: each.id, flags: 'sentinel' })),
      );
    return fields({
      ...placeOf(named),
      flags: this.findsDead ? 's_down,o_down,master' : 'master',
      'config-epoch': this.configEpoch,
      'num-other-sentinels': peers.length,
    });
  }

  #replica(node) {
    return fields({
      ...placeOf(node),
      flags: `${node.alive ? '' : 's_down,'}slave${node === this.chosen ? ',promoted' : ''}`,
      'role-reported': node.primary ? 'slave' : 'master',
      'master-link-status': node.primary?.hears(node) ? 'ok' : 'err',
    });
  }
}

/** A Sentinel group in virtual time, with the methods by which faults disturb a `ModelCluster`. */
export class ModelGroup {
  connections = 0;
  observer = {};
  epoch = 0;

  constructor(world, { replicas, password, forbidden, nodeTimeout, gossipLag }) {
    Object.assign(this, { world, password, forbidden, nodeTimeout, gossipLag });
    this.nodes = Array.from({ length: 1 + replicas }, (_, n) => new GroupNode(this, n));
    this.sentinels = [10, 11, 12].map((n) => new ModelSentinel(this, n));
    this.byAddress = new Map(
      [...this.nodes, ...this.sentinels].map((node) => [node.address, node]),
    );
    [this.primary] = this.nodes;
    for (const node of this.nodes.slice(1)) node.primary = this.primary;
    for (const sentinel of this.sentinels) sentinel.named = this.primary;
    // Each node that runs a write takes itself for the owner.
    for (const node of this.nodes) node.view = { owners: [node] };
  }

  segmentOf() {
    return 0;
  }

  ownerOf() {
    return this.primary;
  }

  async detectFailures() {
    await this.world.sleep(this.nodeTimeout);
    for (const sentinel of this.#connected) sentinel.learn({ findsDead: true }, '+odown');
  }

  /** The leader notices the promotion up to a second late, and the others later still. */
  elect(replica) {
    const { world } = this;
    if (!replica.primary) return false;
    const leader = world.chance.pick(this.#connected);
    for (const sentinel of this.#connected)
      if (sentinel.configEpoch < this.epoch) this.catchUp(sentinel);
    leader.learn({ chosen: replica }, '+selected-slave');
    this.primary.wasDeposed = true;
    this.primary = replica;
    const epoch = (replica.promotedIn = ++this.epoch);
    replica.follow(undefined);
    const noticedIn = world.chance.between(0, 1000);
    for (const sentinel of this.sentinels) {
      const lag = sentinel === leader ? 0 : world.chance.next() * 10 * this.gossipLag;
      world.after(noticedIn + lag, () => this.epoch === epoch && this.catchUp(sentinel));
    }
    return true;
  }

  /** SENTINEL FAILOVER does not pause the old primary, which goes on taking writes. */
  async failOver(replica, lingering) {
    const former = this.primary;
    this.observer.mayLoseWrites = true;
    if (!this.elect(replica)) return;
    await this.world.sleep(lingering);
    this.reconnect(former);
  }

  catchUp(sentinel) {
    if (sentinel.group !== 0 || sentinel.configEpoch === this.epoch) return;
    const state = { named: this.primary, configEpoch: this.epoch, chosen: undefined };
    sentinel.learn({ ...state, findsDead: false }, '+switch-master');
  }

  reconnect(node) {
    if (node !== this.primary && node.primary !== this.primary) node.follow(this.primary);
    for (const each of [node, ...node.replicas]) each.resync();
    for (const sentinel of this.#connected)
      sentinel.learn(sentinel.named === node ? { findsDead: false } : {}, '-sdown');
  }

  get #connected() {
    return this.sentinels.filter(({ group }) => group === 0);
  }
}
