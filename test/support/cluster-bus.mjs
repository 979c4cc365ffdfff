import { Relay } from './relay.mjs';

/** Every message on the bus starts with this, and has its sender's id at these offsets. */
const SIGNATURE = 'RCmb';
const SENDER = [40, 80];

/**
 * Leads the traffic between a cluster's nodes through relays, so that it can be split while
 * clients still reach every node. `until` waits for a condition.
 */
export async function relayBus(cluster, until) {
  let apart = new Set();
  let delayed;
  const relays = await Promise.all(
    cluster.nodes.map(async (node) => {
      const relay = await Relay.to({ host: node.host, port: node.port + 10_000 });
      relay.onRequest = (chunk, server) => {
        const crosses =
          chunk.toString('latin1', 0, SIGNATURE.length) === SIGNATURE &&
          apart.has(chunk.toString('latin1', ...SENDER)) !== apart.has(node.id);
        if (crosses) server.destroy();
        else if (delayed?.node === node) delayed.writes.push(() => server.write(chunk));
        else return chunk;
      };
      await node.call('CONFIG', 'SET', 'cluster-announce-bus-port', relay.port);
      return relay;
    }),
  );
  const peers = cluster.nodes.length - 1;
  await until(() => relays.every((relay) => relay.open === peers));
  return {
    /** These nodes hear only each other from now on. With none, the bus is whole again. */
    cutOff(...nodes) {
      apart = new Set(nodes.map(({ id }) => id));
      for (const relay of relays) relay.cut();
    },
    /** Keeps back what the others send to a node. Returns the function that lets it through. */
    delayTo(node) {
      const writes = [];
      delayed = { node, writes };
      return () => {
        delayed = undefined;
        for (const write of writes) write();
      };
    },
    close: () => relays.forEach((relay) => relay.close()),
  };
}
