import { keySlot } from 'slotwise';
import { ModelCluster } from '../model/cluster.mjs';
import { ModelGroup } from '../model/group.mjs';
import { VirtualWorld } from '../virtual-world.mjs';
import { Wire } from './wire.mjs';

const PATIENCE_MS = 5000;

function wiring(world) {
  async function until(condition) {
    const endsAt = world.now + PATIENCE_MS;
    while (!(await condition()) && world.now < endsAt) await world.sleep(1);
  }
  function open(node) {
    const wire = new Wire((text) => session.receive(text), until);
    const session = node.accept({
      write: (text) => wire.receive(text),
      end: () => (wire.closed = true),
      sentAt: () => world.now,
    });
    return wire;
  }
  return { until, open };
}

export function onModelGroup(exchange) {
  const world = new VirtualWorld(1);
  const group = new ModelGroup(world, { replicas: 1, forbidden: [], gossipLag: 10 });
  const [primary, replica] = group.nodes;
  const [sentinel] = group.sentinels;
  const failOver = () => group.failOver(replica, 2000);
  return world.run(() => exchange({ primary, replica, sentinel, failOver, ...wiring(world) }));
}

/** Runs an exchange on the model. */
export function onModel(exchange) {
  const world = new VirtualWorld(1);
  const cluster = new ModelCluster(world, { shards: 3, replicas: 1, tags: ['b'] });
  const source = cluster.ownerOf(keySlot('b'));
  const [target, replica] = [cluster.nodes[1], source.replicas[0]];
  const stage = {
    source,
    target,
    replica,
    ...wiring(world),
    halfMove(slot, first, second) {
      cluster.beginMove(slot, source, target);
      cluster.moveKey(first, source, target);
      return () => {
        cluster.moveKey(second, source, target);
        for (const node of [target, source]) cluster.assign(node, slot, target);
      };
    },
    beginFailover() {
      const done = cluster.failOver(replica, 1000);
      return () => done;
    },
    async cutOffAndReplace() {
      source.group = 1;
      await cluster.detectFailures();
      cluster.elect(replica);
    },
    rejoin() {
      source.group = 0;
      cluster.reconnect(source);
    },
    makeBusy() {
      source.change({ busy: true });
      return () => source.change({ busy: false });
    },
    makeLoading: () => source.change({ loading: true }),
  };
  return world.run(() => exchange(stage));
}
