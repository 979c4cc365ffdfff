import { COMMANDS } from './commands.mjs';
import { bulk, error, readCommand } from './resp.mjs';

const BUSY =
  'BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.';
const NOT_QUEUED = new Set(['EXEC', 'MULTI', 'WATCH']);

/** A node's side of one connection. It runs its commands in order, with the server's checks. */
export class Session {
  closed = false;
  protocol = 2;
  loggedIn = false;
  asking = false;
  readOnly = false;
  queued = undefined;
  watched = new Map();
  tracked = undefined;
  /** The replication offset of its last write. */
  offset = 0;
  /** A blocking command that is waiting. */
  blocked = undefined;
  /** A write that waits for the end of a pause. */
  postponed = undefined;
  /** When the client sent the command that is running. */
  sentAt = 0;
  #packets = [];
  #taken = 0;
  #input = '';
  #output = '';
  #running = false;

  constructor(node, id, wire) {
    this.node = node;
    this.id = String(id);
    this.address = `10.9.9.9:${++node.cluster.connections}`;
    this.wire = wire;
  }

  get nil() {
    return this.protocol === 3 ? '_\r\n' : '$-1\r\n';
  }

  get nilArray() {
    return this.protocol === 3 ? '_\r\n' : '*-1\r\n';
  }

  text(text) {
    return this.protocol === 3 ? `=${text.length + 4}\r\ntxt:${text}\r\n` : bulk(text);
  }

  describe() {
    const flags = this.blocked || this.postponed ? 'b' : 'N';
    return `id=${this.id} addr=${this.address} flags=${flags} qbuf=${this.#input.length} argv-mem=0 omem=0\n`;
  }

  receive(text) {
    this.#input += text;
    this.#packets.push({ end: this.#taken + this.#input.length, sentAt: this.wire.sentAt() });
    this.proceed();
  }

  /** The client's end of the stream waits behind its commands while the node is frozen. */
  finish() {
    this.finished = true;
    this.proceed();
  }

  close() {
    if (this.closed) return;
    this.#flush();
    this.closed = true;
    this.node.sessions.delete(this);
    this.wire.end();
  }

  read(key) {
    this.tracked?.add(key);
    return this.node.data.get(key)?.value;
  }

  /** `mark` is the argument by which the checker knows the call. */
  write(key, value, mark) {
    const { node } = this;
    const earlier = node.data.get(key)?.marks ?? [];
    node.cluster.observer.wrote?.(mark, key, this, earlier, value);
    node.store(key, value, [...earlier, mark]);
    this.offset = node.offset;
  }

  invalidate(key) {
    if (!this.tracked?.delete(key)) return;
    this.#output += `>2\r\n${bulk('invalidate')}*1\r\n${bulk(key)}`;
    if (!this.#running) this.#flush();
  }

  push(text) {
    this.#output += text;
    this.#flush();
  }

  block(time, key, attempt, onTimeout) {
    const blocked = (this.blocked = { key, attempt });
    if (time === 0) return;
    this.node.cluster.world.after(time, () => {
      blocked.attempt = () => attempt() ?? onTimeout();
      blocked.expired = onTimeout;
      if (this.blocked === blocked) this.proceed();
    });
  }

  unblock(reply) {
    this.blocked = undefined;
    this.#output += reply;
  }

  /** Does all that it can do now. */
  proceed() {
    const { node } = this;
    if (this.closed || node.frozen || this.#running) return;
    this.#running = true;
    if (this.blocked && !node.busy) this.#retryBlocked();
    if (this.postponed && !node.paused) this.#handle(this.postponed);
    let at = 0;
    while (!this.blocked && !this.postponed && !this.closed) {
      const command = readCommand(this.#input, at);
      if (command === undefined) break;
      at = command.end;
      while (this.#packets[0].end < this.#taken + at) this.#packets.shift();
      this.sentAt = this.#packets[0].sentAt;
      node.cluster.observer.received?.(command.args, this);
      this.#handle(command.args);
    }
    this.#input = this.#input.slice(at);
    this.#taken += at;
    this.#running = false;
    this.#flush();
    if (this.finished) this.close();
  }

  #retryBlocked() {
    const { key, attempt, expired } = this.blocked;
    const moved = key !== undefined && this.node.redirectOfBlocked(key);
    const reply = moved ? error(moved) : this.node.paused && key ? expired?.() : attempt();
    if (reply !== undefined) this.unblock(reply);
  }

  #flush() {
    if (this.#output !== '' && !this.closed) this.wire.write(this.#output);
    this.#output = '';
  }

  #handle(args) {
    const { node, queued } = this;
    const name = args[0] === 'CLIENT' || args[0] === 'CLUSTER' ? `${args[0]} ${args[1]}` : args[0];
    const command = COMMANDS[name];
    if (command === undefined) throw new Error(`The model does not know ${name}.`);
    const steps = name === 'EXEC' ? (queued ?? []) : [args];
    const kinds = name === 'EXEC' ? steps.map(([word]) => COMMANDS[word]) : [command];
    const keys = steps.flatMap((step, index) => kinds[index].keys?.(step) ?? []);
    const writes = kinds.some((kind) => kind.writes);
    const refusal = this.#refusalOf(name, command, keys, writes);
    this.postponed = refusal === undefined && writes && node.paused ? args : undefined;
    if (this.postponed) return;

    if (refusal !== undefined) {
      node.cluster.observer.refused?.(steps, keys, this);
      const discarded = name === 'EXEC' && /^(BUSY|LOADING)/.test(refusal);
      this.#output += error(
        discarded ? `EXECABORT Transaction discarded because of: ${refusal}` : refusal,
      );
      if (name === 'EXEC') this.queued = undefined;
      else if (queued) queued.failed = true;
    } else if (queued && !NOT_QUEUED.has(name)) {
      queued.push(args);
      this.#output += '+QUEUED\r\n';
    } else {
      if (keys.length > 0 && !queued?.failed) node.cluster.observer.accepted?.(steps, keys, this);
      const reply = command.run(this, args);
      this.#output += reply ?? '';
    }
    if (name !== 'ASKING' && this.queued === undefined) this.asking = false;
  }

  #refusalOf(name, command, keys, writes) {
    const { node } = this;
    const { password, forbidden } = node.cluster;
    if (password && node.mode !== 'sentinel' && !this.loggedIn && name !== 'AUTH')
      return 'NOAUTH Authentication required.';
    if (forbidden.includes(name))
      return `NOPERM this user has no permissions to run the '${name.toLowerCase().replace(' ', '|')}' command`;
    const redirect = keys.length > 0 ? node.redirectOf(keys, writes, this) : undefined;
    if (redirect !== undefined) return redirect;
    if (node.loading && !command.whileLoading)
      return 'LOADING Redis is loading the dataset in memory';
    return node.busy && !command.whileBusy ? BUSY : undefined;
  }
}
