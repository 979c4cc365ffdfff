// What can go wrong in a scenario. Each fault ends by itself, and leaves a cluster that can serve.
import { keySlot } from 'slotwise';

/** Faults of the links. They may overlap anything. */
const OF_LINKS = {
  async slowLink({ world, network, chance }, node) {
    const path = network.pathTo(node);
    const extra = chance.between(20, 400);
    path.delay += extra;
    await world.sleep(chance.between(200, 1500));
    path.delay -= extra;
  },

  /** The client's end is reset, and what it had sent arrives later. */
  async reset({ world, network, chance }, node) {
    const sockets = network.socketsTo(node);
    for (const socket of sockets) socket.up.stuck = true;
    await world.sleep(chance.between(0, 100));
    for (const socket of sockets) socket.reset();
    await world.sleep(chance.between(0, 800));
    for (const socket of sockets) socket.up.stuck = false;
    network.flow();
  },

  /** The open sockets carry nothing more, in one direction or both. New ones work. */
  async blackHole({ world, network, chance }, node) {
    const ways = chance.pick([['up'], ['down'], ['up', 'down']]);
    const pipes = network.socketsTo(node).flatMap((socket) => ways.map((way) => socket[way]));
    for (const pipe of pipes) pipe.stuck = true;
    if (chance.odds(0.6)) return;
    await world.sleep(chance.between(100, 2500));
    for (const pipe of pipes) pipe.stuck = false;
    network.flow();
  },

  async unreachable({ world, network, chance }, node) {
    network.pathTo(node).blocked++;
    await world.sleep(chance.between(100, 2000));
    network.pathTo(node).blocked--;
    network.flow();
  },
};

async function spell({ world, chance }, node, state) {
  node.change({ [state]: true });
  await world.sleep(chance.between(50, 900));
  node.change({ [state]: false });
}

/** Takes a primary away until its replica has been elected, if it can be, and brings it back. */
async function outage({ world, cluster, chance, checker }, node, leave, comeBack) {
  const [replica] = node.replicas;
  checker.mayLoseWrites = true;
  leave();
  await cluster.detectFailures();
  await world.sleep(chance.between(100, 700));
  const replaced = replica !== undefined && cluster.elect(replica);
  await world.sleep(chance.between(0, 600));
  if (comeBack(replaced) !== 'never') cluster.reconnect(node);
}

/** Faults of the cluster. They come one after another. */
const OF_NODES = {
  async migrate({ world, cluster, chance }, source, tag) {
    const slot = keySlot(tag);
    const others = [...source.view.primaries].filter((node) => node !== source);
    const target = chance.pick(others.filter((node) => source.hears(node)));
    if (target === undefined) return;
    const keysLeft = () => [...source.data.keys()].filter((key) => keySlot(key) === slot);
    cluster.beginMove(slot, source, target);
    for (let keys; (keys = keysLeft()).length > 0;) {
      cluster.moveKey(chance.pick(keys), source, target);
      await world.sleep(chance.between(0, 250));
    }
    cluster.assign(target, slot, target);
    await world.sleep(chance.between(0, 100));
    cluster.assign(source, slot, target);
  },

  async plannedFailover({ cluster, chance }, node) {
    const [replica] = node.replicas;
    if (replica) await cluster.failOver(replica, chance.pick([2, 50, 1000, 2500]));
  },

  async stall(scene, node) {
    await spell(scene, node, 'frozen');
    scene.cluster.reconnect(node);
  },

  busy: (scene, node) => spell(scene, node, 'busy'),
  loading: (scene, node) => spell(scene, node, 'loading'),

  crash(scene, node) {
    const leave = () => node.change({ alive: false });
    return outage(scene, node, leave, () => node.change({ alive: true }));
  },

  freeze(scene, node) {
    const leave = () => node.change({ frozen: true });
    return outage(scene, node, leave, () => node.change({ frozen: false }));
  },

  /** The host goes dark, so nothing tells the client that its sockets are gone. */
  powerCut(scene, node) {
    const path = scene.network.pathTo(node);
    const leave = () => (path.blocked++, node.change({ alive: false }));
    return outage(scene, node, leave, (replaced) => {
      if (replaced && scene.chance.odds(0.5)) return 'never';
      node.change({ alive: true });
      path.blocked--;
      scene.network.flow();
    });
  },

  /** The other nodes cannot hear it, and clients can. */
  offTheBus(scene, node) {
    const leave = () => (node.group = ++scene.groups);
    return outage(scene, node, leave, (replaced) =>
      replaced && scene.chance.odds(0.5) ? 'never' : (node.group = 0),
    );
  },

  /** Two primaries are cut off together, so they go on serving while a replica takes over by force. */
  async takeover({ world, cluster, chance, checker }, node) {
    const [replica] = node.replicas;
    const partner = [...node.view.primaries].find((other) => other !== node);
    if (!replica || !partner?.hears(node)) return;
    checker.mayLoseWrites = true;
    node.group = partner.group = -1;
    cluster.takeOver(replica);
    await world.sleep(chance.between(300, 2000));
    node.group = partner.group = 0;
    for (const each of [node, partner]) cluster.reconnect(each);
  },
};

/** Faults that only a Sentinel group has. Like those of the links, they may overlap anything. */
const OF_SENTINELS = {
  sentinelLink(scene) {
    const { chance, cluster } = scene;
    return chance.pick(Object.values(OF_LINKS))(scene, chance.pick(cluster.sentinels));
  },

  /** It hears nothing of a failover, and goes on naming the old primary. */
  async staleSentinel({ world, cluster, chance }) {
    const [sentinel] = cluster.sentinels;
    sentinel.group++;
    await world.sleep(chance.between(1000, 9000));
    sentinel.group--;
    cluster.catchUp(sentinel);
  },
};

/** With only these, no call may lose its connection and no read may run twice. */
export const GENTLE = [
  'slowLink',
  'migrate',
  'migrate',
  'plannedFailover',
  'stall',
  'busy',
  'loading',
];
export const ALL = [...GENTLE, ...Object.keys(OF_LINKS), ...Object.keys(OF_NODES)];
export const OF_GROUPS = [
  ...ALL.filter((name) => name !== 'migrate' && name !== 'takeover'),
  ...Object.keys(OF_SENTINELS),
];

/** Runs the named faults over the next `span` ms. */
export function inflict(scene, names, span) {
  const { world, cluster, chance, tags } = scene;
  let turn = Promise.resolve();
  const strike = async (name) => {
    const tag = chance.pick(tags);
    const owner = cluster.ownerOf(keySlot(tag));
    const spare = name in OF_LINKS && chance.odds(0.2) ? owner.replicas[0] : undefined;
    scene.log(`${name} at ${(spare ?? owner).id}, for ${tag}`);
    await (OF_LINKS[name] ?? OF_NODES[name] ?? OF_SENTINELS[name])(scene, spare ?? owner, tag);
    // The next fault of the cluster starts from views that agree.
    if (name in OF_NODES) await world.sleep(2 * cluster.gossipLag);
    scene.log(`${name} is over`);
  };
  return Promise.all(
    names.map(async (name) => {
      await world.sleep(chance.between(0, span));
      return name in OF_NODES ? (turn = turn.then(() => strike(name))) : strike(name);
    }),
  );
}
