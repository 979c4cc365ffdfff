// The links between clients and the model's nodes.

/** A write longer than this goes in packets, at the path's bandwidth. */
const PACKET = 256;
const END = Symbol('end');
const RESET = Symbol('reset');

/** One direction of a connection. What it carries arrives in order, or stays stuck. */
class Pipe {
  stuck = false;
  sent = 0;
  arrivals = [];
  /** When the last packet to arrive was sent. */
  latestSentAt = 0;
  #waiting = [];
  #lastAt = 0;

  constructor(world, path, deliver) {
    this.world = world;
    this.path = path;
    this.deliver = deliver;
  }

  send(packet, transfer = 0) {
    const { world, path } = this;
    const delay = path.delay + (path.jitter > 0 ? world.chance.next() * path.jitter : 0);
    this.#lastAt = Math.max(this.#lastAt, world.now + delay) + transfer;
    const sentAt = world.now;
    this.sent++;
    world.at(this.#lastAt, () => {
      this.#waiting.push([packet, sentAt]);
      this.flow();
    });
  }

  flow() {
    while (this.#waiting.length > 0 && !this.stuck && !this.path.blocked) {
      const [packet, sentAt] = this.#waiting.shift();
      this.latestSentAt = sentAt;
      this.arrivals.push(this.world.now);
      this.deliver(packet);
    }
  }
}

/** As much of a `net.Socket` as the core uses. */
class Socket {
  writableLength = 0;
  writableNeedDrain = false;
  closed = false;
  #listeners = {};
  #session = undefined;

  constructor(network, node, onread) {
    const { world } = network;
    const path = network.pathTo(node);
    Object.assign(this, { network, node, path, onread });
    this.up = new Pipe(world, path, (packet) => this.#atServer(packet));
    this.down = new Pipe(world, path, (packet) => this.#atClient(packet));
    this.up.send('');
  }

  on(name, listener) {
    (this.#listeners[name] ??= []).push(listener);
    return this;
  }

  /** The core listens once only for events that come once. */
  once(name, listener) {
    return this.on(name, listener);
  }

  setNoDelay() {
    return this;
  }

  setKeepAlive() {
    return this;
  }

  write(chunk) {
    const text = typeof chunk === 'string' ? chunk : chunk.latin1Slice();
    const { bytesPerMs } = this.path;
    if (bytesPerMs === Infinity || text.length < 4 * PACKET) return this.up.send(text);
    for (let at = 0; at < text.length; at += PACKET)
      this.up.send(text.slice(at, at + PACKET), PACKET / bytesPerMs);
  }

  destroy() {
    if (this.#close()) this.up.send(END);
  }

  /** The client's end is reset, while what it has sent may still be on its way. */
  reset() {
    if (this.#close())
      this.#emit('error', Object.assign(new Error('reset'), { code: 'ECONNRESET' }));
  }

  #close() {
    if (this.closed) return false;
    this.network.open.delete(this);
    return (this.closed = true);
  }

  #emit(name, value) {
    for (const listener of this.#listeners[name] ?? []) listener(value);
  }

  #atServer(packet) {
    if (packet === END) return this.#session?.finish();
    if (packet === '') {
      this.#session = this.node?.accept({
        write: (text) => this.down.send(text),
        end: () => this.down.send(END),
        sentAt: () => this.up.latestSentAt,
        nextArrival: () => {
          const { sent, arrivals } = this.down;
          return () => arrivals[sent] ?? Infinity;
        },
      });
      return this.down.send(this.#session ? '' : RESET);
    }
    if (this.#session.closed) this.down.send(RESET);
    else this.#session.receive(packet);
  }

  #atClient(packet) {
    if (this.closed) return;
    if (packet === RESET) return this.reset();
    if (packet === END) return this.#emit('end');
    if (packet === '') return this.#emit('connect');
    this.network.heardAt.set(this.node.address, this.network.world.now);
    const { buffer, callback } = this.onread;
    // Now and then a reply comes in two reads.
    const { chance } = this.network.world;
    const cut = chance.odds(0.05) ? Math.floor(chance.next() * packet.length) : 0;
    if (cut > 0) callback(buffer.latin1Write(packet.slice(0, cut)));
    if (!this.closed) callback(buffer.latin1Write(cut > 0 ? packet.slice(cut) : packet));
  }
}

export class Network {
  /** The sockets that clients have not closed. */
  open = new Set();
  all = [];
  /** By address, when a client last read from each node. */
  heardAt = new Map();
  #paths = new Map();

  constructor(world, cluster, roundTrip) {
    this.world = world;
    this.roundTrip = roundTrip;
    world.dial = ({ host, port, onread }) => {
      const socket = new Socket(this, cluster.byAddress.get(`${host}:${port}`), onread);
      this.open.add(socket);
      this.all.push(socket);
      return socket;
    };
  }

  pathTo(node) {
    if (!this.#paths.has(node)) {
      const delay = this.roundTrip / 2;
      this.#paths.set(node, { delay, jitter: delay / 5, bytesPerMs: Infinity, blocked: 0 });
    }
    return this.#paths.get(node);
  }

  socketsTo(node) {
    return [...this.open].filter((socket) => socket.node === node);
  }

  /** Lets everything move that is no longer stuck. */
  flow() {
    for (const { up, down } of [...this.all]) for (const pipe of [up, down]) pipe.flow();
  }
}
