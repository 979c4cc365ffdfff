import { inspect } from 'node:util';
import type { CallArguments } from '../commands/types/values.js';
import type { NodeState } from '../connection/node-liveness.js';
import type { Node } from '../connection/node.js';
import { Extras, type CallSettings } from '../connection/request.js';
import type { Caller } from './caller.js';
import { commandNamed } from './methods.js';

/** A node's part in the cluster. */
export type Role = 'primary' | 'replica';

/** One server. Its properties follow the cluster as it changes. */
export class NodeHandle {
  /** `host:port`, as the cluster announces it. */
  readonly address: string;
  readonly #core: Caller;
  readonly #settings: CallSettings;
  #node: Node;

  /** @internal */
  constructor(core: Caller, settings: CallSettings, node: Node) {
    this.address = node.address;
    this.#core = core;
    this.#settings = settings;
    this.#node = node;
  }

  /** The cluster's id for it. Empty outside cluster mode. */
  get id(): string {
    return this.#node.id;
  }

  /** `undefined` while the slot map does not list it. */
  get role(): Role | undefined {
    return this.#node.role;
  }

  /** What the client last saw of it. */
  get state(): NodeState {
    return this.#node.state;
  }

  /** Its availability zone, once it has reported one. */
  get zone(): string | undefined {
    return this.#node.zone;
  }

  /** The inclusive ranges of the slots that it serves: for a replica, those of its primary. */
  get slots(): [first: number, last: number][] {
    const { topology } = this.#core.router;
    const node = this.#node;
    const primary = topology.primaries.find(
      (each) => each === node || topology.replicasOf(each).includes(node),
    );
    return (primary && topology.ranges().get(primary)) ?? [];
  }

  /** Runs a command on this node alone: no `keyPrefix`, no redirects, no waiting for a node that is down. */
  async call<Reply = unknown>(name: string, ...args: CallArguments): Promise<Reply> {
    const { registry } = this.#core.router.topology;
    const extras = new Extras();
    extras.pinned = true;
    extras.chooseNode = () => {
      // A node outside the slot map is closed when it goes unused.
      if (!registry.all.has(this.#node)) this.#node = registry.at(this.#node, this.#node.isSeed);
      if (this.#node.state !== 'down') return this.#node;
      this.#node.demand();
      return this.#node.failure;
    };
    const settings = {
      ...this.#settings,
      keyPrefix: '',
      readPolicy: undefined,
      session: undefined,
    };
    return this.#core.call(commandNamed(name), args, settings, extras) as Promise<Reply>;
  }

  /** A plain copy of its properties. */
  toJSON(): Pick<NodeHandle, 'id' | 'address' | 'role' | 'state' | 'slots'> {
    const { id, address, role, state, slots } = this;
    return { id, address, role, state, slots };
  }

  /** @internal */
  [inspect.custom](): unknown {
    return this.toJSON();
  }
}
