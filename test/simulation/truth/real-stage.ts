import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import {
  blockedOn,
  ownCluster,
  PARTIAL_COVERAGE,
  WITH_DEBUG,
  splittableBus,
  until as strictlyUntil,
} from '../../support/fixtures';
import { Wire } from './wire.mjs';

/** The wire says what it missed, which is more use than a timeout. */
const until = (condition) => strictlyUntil(condition).catch(() => {});

function open({ host, port }) {
  const socket = connect({ host, port }).setEncoding('latin1');
  const wire = new Wire((text) => socket.write(text, 'latin1'), until);
  socket.on('data', (text) => wire.receive(text));
  socket.on('error', () => {}).on('close', () => (wire.closed = true));
  onTestFinished(() => void socket.destroy());
  return wire;
}

/** Runs an exchange on real servers. */
export async function onServers(exchange) {
  const cluster = await ownCluster({
    replicas: 1,
    config: {
      ...PARTIAL_COVERAGE,
      'cluster-node-timeout': 2000,
      'lua-time-limit': 20,
      ...WITH_DEBUG,
      'loading-process-events-interval-bytes': 1024,
    },
  });
  const [source, target] = cluster.nodes;
  const [replica] = await cluster.replicasOf(source);
  let bus;
  await exchange({
    source,
    target,
    replica,
    until,
    open,
    halfMove: async (slot, first) =>
      (await cluster.halfMoveSlot(slot, { to: target, keys: [first] })).finish,
    async beginFailover() {
      // The replica falls behind, so the primary's pause lasts.
      await replica.call('CLIENT', 'PAUSE', 20_000, 'WRITE');
      await source.call('SET', 'f', 'unreplicated');
      const blocked = await blockedOn([source]);
      await replica.call('CLUSTER', 'FAILOVER');
      const writer = open(source);
      await strictlyUntil(
        async () => (writer.send('SET f x'), (await blockedOn([source])) > blocked),
      );
      return () => replica.call('CLIENT', 'UNPAUSE');
    },
    async cutOffAndReplace() {
      bus = await splittableBus(cluster);
      bus.cutOff(source);
    },
    rejoin: () => bus.cutOff(),
    async makeBusy() {
      const script = ['EVAL', 'while true do end', '0'];
      open(source).write(`${script.map((word) => `"${word}"`).join(' ')}\r\n`);
      await open(source).sayUntil('PING', /^-BUSY/);
      return () => source.call('SCRIPT', 'KILL');
    },
    async makeLoading() {
      await source.call('DEBUG', 'POPULATE', 3000, '{b}', 1000);
      await source.call('CONFIG', 'SET', 'rdbcompression', 'no');
      await source.call('CONFIG', 'SET', 'key-load-delay', 10_000);
      open(source).send('DEBUG RELOAD');
    },
  });
}

export async function onRealGroup(exchange) {
  const group = await ownCluster({ sentinels: 3, replicas: 1 });
  const [primary, replica] = group.nodes;
  const [sentinel] = group.sentinels;
  const failOver = () => group.failover(primary);
  await exchange({ primary, replica, sentinel, failOver, until, open });
}
