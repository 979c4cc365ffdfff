import { invalidArgument } from '../../errors.js';
import type { Key, NodeHandle, Value } from '../../index.js';
import { takeCallback, toValues } from './arguments.js';
import { Batch, type BatchTarget } from './batch.js';
import type { Clients } from './clients.js';
import { CommandTarget } from './command-target.js';
import {
  installCommand,
  Script,
  SEND,
  STATEFUL,
  type Command,
  type ScriptDefinition,
} from './commands.js';
import { Lifecycle, type ClusterStatus } from './lifecycle.js';
import { NodeClient } from './node-client.js';
import {
  natMapped,
  readOptions,
  toClientOptions,
  type ClusterOptions,
  type NodeRole,
} from './options.js';
import { adaptError, adaptReply, rethrow, withCallback, type ReplyStyle } from './replies.js';
import { toSeeds, type ClusterNode } from './startup-nodes.js';
import { Subscriptions, type Kind } from './subscriptions.js';
import { runTransaction } from './transaction.js';
import type { ChainableCommander, StatefulCommands } from './types.js';
import { world } from '../../world.js';

type Rows = readonly (readonly unknown[])[];

export interface Cluster extends StatefulCommands {}

/** Stands in for ioredis's `Cluster`. docs/migrating.md lists the differences. */
export class Cluster extends CommandTarget {
  /** Libraries read this to tell it from a client of one server. */
  readonly isCluster: true = true as const;
  /** The options that it was given, with their defaults. */
  readonly options: ClusterOptions;
  readonly #startupNodes: readonly ClusterNode[];
  readonly #style: ReplyStyle;
  readonly #lifecycle: Lifecycle;
  readonly #subscriptions: Subscriptions;
  readonly #batchTarget: BatchTarget;
  /** A class of its own, to take this cluster's scripts. */
  readonly #Batch: typeof Batch = class extends Batch {};
  /** By address, so that each node stays one object. */
  readonly #nodes: Map<string, NodeClient> = new Map();

  constructor(startupNodes: readonly ClusterNode[], options: ClusterOptions = {}) {
    super();
    const seeds = toSeeds(startupNodes);
    this.#startupNodes = [...startupNodes];
    this.options = readOptions(options);
    const { keyPrefix = '', redisOptions, scripts = {}, lazyConnect } = this.options;
    this.#style = { keyPrefix, stringNumbers: redisOptions?.stringNumbers ?? false };
    // Libraries subscribe once and do not wait, so a subscription has no deadline unless asked.
    this.#subscriptions = new Subscriptions(this, redisOptions?.commandTimeout ?? Infinity);
    this.#lifecycle = new Lifecycle(
      this,
      seeds,
      this.options,
      toClientOptions(this.options, (handle) => this.#nodeOf(handle)),
      (clients) => this.#attach(clients),
    );
    this.#batchTarget = {
      run: ({ command, args }) => this.#run(command, args),
      transact: (steps) => runTransaction(this.#lifecycle, steps, this.#style),
    };
    for (const [name, definition] of Object.entries(scripts)) this.defineCommand(name, definition);
    if (!lazyConnect) this.#lifecycle.start();
  }

  /** Where it stands. It can be assigned, since BullMQ does so. */
  get status(): ClusterStatus {
    return this.#lifecycle.status;
  }

  /** Where it is in its life, in ioredis's words. */
  set status(status: ClusterStatus) {
    this.#lifecycle.status = status;
  }

  /** Connects after `lazyConnect` or after the end. */
  connect(): Promise<void> {
    return this.#lifecycle.connect();
  }

  /** Ends blocked commands now, and other calls after `disconnectTimeout`. */
  disconnect(reconnect: boolean = false): void {
    this.#lifecycle.disconnect(reconnect);
  }

  /** A new `Cluster` with the same startup nodes and options, but for those given. */
  duplicate(startupNodes: readonly ClusterNode[] = [], options: ClusterOptions = {}): Cluster {
    const redisOptions = { ...this.options.redisOptions, ...options.redisOptions };
    const nodes = startupNodes.length > 0 ? startupNodes : this.#startupNodes;
    return new Cluster(nodes, { ...this.options, ...options, redisOptions });
  }

  /** The nodes of the slot map, primaries first. Empty until it has connected. */
  nodes(role: NodeRole = 'all'): NodeClient[] {
    if (role !== 'all' && role !== 'master' && role !== 'slave')
      throw invalidArgument("nodes() takes 'all', 'master', 'slave' or nothing.");
    const wanted = role === 'all' ? undefined : role === 'master' ? 'primary' : 'replica';
    return this.#lifecycle.nodes(wanted).map((handle) => this.#nodeOf(handle));
  }

  /** Starts a batch of commands for any nodes. */
  pipeline(commands?: Rows): ChainableCommander {
    return new this.#Batch(this.#batchTarget, false, commands) as unknown as ChainableCommander;
  }

  /** Starts an atomic batch, whose keys must share a slot. */
  multi(commands?: Rows | { pipeline: true }): ChainableCommander {
    const { pipeline } = (commands ?? {}) as { pipeline?: boolean };
    if (pipeline === false) {
      const message = 'multi({ pipeline: false }) needs a connection of its own. Chain on multi().';
      throw invalidArgument(message, 'MULTI');
    }
    const rows = pipeline ? undefined : commands;
    return new this.#Batch(this.#batchTarget, true, rows) as unknown as ChainableCommander;
  }

  /** Makes a Lua script a method, with a `…Buffer` twin, of this cluster and its batches. */
  defineCommand(name: string, definition: ScriptDefinition): void {
    const script = new Script(name, definition);
    installCommand(this, name, script);
    installCommand(this.#Batch.prototype, name, script);
  }

  /** @internal */
  [SEND](command: Command, args: unknown[]): Promise<unknown> {
    const callback = takeCallback(args);
    const reply = this.#run(command, toValues(command, args));
    return callback === undefined ? reply : withCallback(reply, callback);
  }

  #run(command: Command, args: Value[]): Promise<unknown> {
    const lifecycle = this.#lifecycle;
    const client = lifecycle.direct;
    if (client !== undefined && command.direct !== undefined)
      return command.direct.apply(client, args);
    const reply =
      command.name === 'quit'
        ? lifecycle.quit()
        : lifecycle.use((clients) => this.#dispatch(clients, command, args));
    return reply.then((value) => adaptReply(command, value, this.#style), rethrow);
  }

  #dispatch(clients: Clients, command: Command, args: Value[]): Promise<unknown> {
    const { name, script } = command;
    if (STATEFUL.has(name)) return this.#changeState(clients, name, args);
    const view = clients.viewFor(command);
    if (script !== undefined) return script.on(view)(...script.split(args));
    if (name === 'client' && args.length === 2 && /^setname$/i.test(args[0].toString()))
      return this.#lifecycle.rename(clients, args[1].toString());
    // One node's text is wanted, so a shard that is down need not fail it.
    const node = name === 'info' && view.nodes('primary').find(({ state }) => state === 'up');
    return (node || view).call(name, args);
  }

  #changeState({ watches }: Clients, name: string, args: Value[]): Promise<unknown> {
    if (name === 'watch') {
      const keys = args.map((key): Key => (typeof key === 'object' ? key : key.toString()));
      return this.#lifecycle.hold(watches.add(keys));
    }
    if (name === 'unwatch') {
      watches.clear();
      return Promise.resolve('OK');
    }
    const kind = name.replace('unsub', 'sub') as Kind;
    return this.#subscriptions[kind === name ? 'add' : 'remove'](kind, args);
  }

  #nodeOf(handle: NodeHandle): NodeClient {
    let node = this.#nodes.get(handle.address);
    if (node === undefined) {
      const added = (node = new NodeClient(this.#lifecycle, handle, {
        stringNumbers: this.options.redisOptions?.stringNumbers ?? false,
        natMapped: (announced) => natMapped(this.options, announced),
      }));
      this.#nodes.set(handle.address, added);
      world.nextTick(() => this.emit('+node', added));
    }
    return node;
  }

  #keepNodes(handles: NodeHandle[]): void {
    const kept = new Set(handles.map((handle) => this.#nodeOf(handle)));
    for (const [address, node] of this.#nodes) {
      if (kept.has(node)) continue;
      this.#nodes.delete(address);
      world.nextTick(() => this.emit('-node', node));
    }
  }

  #attach(clients: Clients): void {
    const lifecycle = this.#lifecycle;
    const { text, bytes } = clients.main;
    this.#keepNodes([]);
    text.on('topology', (handles) => {
      if (clients !== lifecycle.clients) return;
      this.#keepNodes(handles);
      this.emit('refresh');
    });
    text.on('nodeDown', ({ address }, error) => this.emit('node error', error, address));
    this.#subscriptions.attach(bytes, (error) => {
      if (clients === lifecycle.clients) lifecycle.report(adaptError(error));
    });
  }
}

for (const name of STATEFUL) installCommand(Cluster.prototype, name);
