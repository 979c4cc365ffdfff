import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Link } from './link.mjs';

/** A TCP forwarder on loopback that can delay, hold, drop and cut what passes through it. */
export class Relay {
  /** How many connections it has accepted. */
  accepted = 0;
  /** Given each chunk of replies; returns what to pass on. */
  onReply = (chunk) => chunk;
  onRequest = (chunk) => chunk;
  /** These three apply to each connection, from its next byte on. Times are in milliseconds. */
  roundTrip = 0;
  /** The most that is added to a round trip. */
  jitter = 0;
  bytesPerSecond = Infinity;
  /** Each connection's two links: to the server, and back. */
  #pairs = new Set();
  #holding = false;
  #server = createServer({ noDelay: true }, (client) => this.#forward(client));

  static async to(target, host = '127.0.0.1', port = 0) {
    const relay = new Relay();
    relay.target = target;
    await once(relay.#server.listen(port, host), 'listening');
    relay.port = relay.#server.address().port;
    relay.address = `${host}:${relay.port}`;
    return relay;
  }

  get open() {
    return this.#pairs.size;
  }

  /** Stops all traffic, of later connections too, until `release()`. */
  hold() {
    this.#holding = true;
    this.strand();
  }

  /** Stops the traffic of the present connections only, until `release()`. */
  strand() {
    for (const link of this.#links) link.hold(true);
  }

  release() {
    this.#holding = false;
    for (const link of this.#links) link.hold(false);
  }

  /** The present connections lose all that they carry, a close too, as after a NAT forgot them. */
  blackHole() {
    for (const link of this.#links) link.swallows = true;
  }

  cut() {
    for (const { from } of this.#links) from.destroy();
  }

  /** Cuts once, in place of the reply that starts with `text`. Background calls' replies pass. */
  cutAtReply(text) {
    this.onReply = (chunk) => {
      if (!chunk.toString().startsWith(text)) return chunk;
      this.onReply = (next) => next;
      this.cut();
    };
  }

  cutClients() {
    for (const [{ from }] of this.#pairs) from.destroy();
  }

  /** Takes no more connections. The open ones go on. */
  refuse() {
    this.#server.close();
  }

  close() {
    this.refuse();
    this.cut();
  }

  get #links() {
    return [...this.#pairs].flat();
  }

  #forward(client) {
    this.accepted++;
    const server = connect({ host: this.target.host, port: this.target.port, noDelay: true });
    // Loopback has connected at once, so the first bytes pay for TCP's handshake.
    const opensAt = performance.now() + this.roundTrip;
    const pair = [new Link(client, server, this, opensAt), new Link(server, client, this, 0)];
    this.#pairs.add(pair);
    for (const [link, hook] of [
      [pair[0], 'onRequest'],
      [pair[1], 'onReply'],
    ]) {
      const { from, to } = link;
      from.on('data', (chunk) => {
        const passed = this[hook](chunk, to);
        if (passed?.length > 0) link.send(Buffer.isBuffer(passed) ? passed : Buffer.from(passed));
      });
      from.on('error', () => {});
      from.on('close', () => {
        link.close();
        if (!link.swallows || to.destroyed) this.#pairs.delete(pair);
      });
      link.hold(this.#holding);
    }
  }
}

/** A relay in front of each node, and the seeds and `mapAddress` that lead a client through them. */
export async function relayAll(cluster, shape = {}) {
  const relays = await Promise.all(
    [...cluster.nodes, ...cluster.sentinels].map((node) => Relay.to(node)),
  );
  for (const relay of relays) Object.assign(relay, shape);
  const addresses = relays.map((relay) => relay.address);
  const sentinels = addresses.slice(cluster.nodes.length);
  return {
    relays,
    seeds: sentinels.length > 0 ? `redis+sentinel://${sentinels}/mymaster` : addresses,
    mapAddress: Object.fromEntries(relays.map((relay) => [relay.target.address, relay.address])),
    of: (node) => relays.find((relay) => relay.target === node),
    close: () => relays.forEach((relay) => relay.close()),
  };
}
