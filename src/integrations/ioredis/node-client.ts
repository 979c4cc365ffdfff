import { invalidArgument } from '../../errors.js';
import type { Address, NodeHandle } from '../../index.js';
import { takeCallback, toValues } from './arguments.js';
import { Batch } from './batch.js';
import { CommandTarget } from './command-target.js';
import { SEND, type Command } from './commands.js';
import type { Lifecycle } from './lifecycle.js';
import { adaptReply, rethrow, withCallback } from './replies.js';
import type { Step } from './transaction.js';
import type { ChainableCommander } from './types.js';

/** What the cluster's options mean for one node. */
interface NodeOptions {
  stringNumbers: boolean;
  natMapped(announced: Address): Address | undefined;
}

/** One server, as `nodes()` lists it. Its commands get no `keyPrefix` and follow no redirects. */
export class NodeClient extends CommandTarget {
  readonly #lifecycle: Lifecycle;
  readonly #handle: NodeHandle;
  readonly #options: NodeOptions;

  /** @internal */
  constructor(lifecycle: Lifecycle, handle: NodeHandle, options: NodeOptions) {
    super();
    this.#lifecycle = lifecycle;
    this.#handle = handle;
    this.#options = options;
  }

  /** Its address after `natMap`. `readOnly` is true of a replica. */
  get options(): Address & { readOnly: boolean } {
    const [, host, port] = /^\[?(.*?)\]?:(\d+)$/.exec(this.#handle.address)!;
    const announced = { host, port: Number(port) };
    const readOnly = this.#handle.role === 'replica';
    return { ...(this.#options.natMapped(announced) ?? announced), readOnly };
  }

  /** `ready` unless the node is down or has left. */
  get status(): 'ready' | 'reconnecting' | 'end' {
    if (this.#lifecycle.clients === undefined || this.#handle.role === undefined) return 'end';
    return this.#handle.state === 'down' ? 'reconnecting' : 'ready';
  }

  /** Starts a batch of commands for this node. */
  pipeline(commands?: readonly (readonly unknown[])[]): ChainableCommander {
    const target = {
      run: (step: Step) => this.#run(step),
      transact: () => Promise.reject(invalidArgument('Call multi() on the cluster.', 'MULTI')),
    };
    return new Batch(target, false, commands) as unknown as ChainableCommander;
  }

  /** @internal */
  [SEND](command: Command, args: unknown[]): Promise<unknown> {
    const callback = takeCallback(args);
    return withCallback(this.#run({ command, args: toValues(command, args) }), callback);
  }

  #run({ command, args }: Step): Promise<unknown> {
    const { stringNumbers } = this.#options;
    return this.#lifecycle
      .use(({ main }) => main.of(command).node(this.#handle.address).call(command.name, args))
      .then((reply) => adaptReply(command, reply, { keyPrefix: '', stringNumbers }), rethrow);
  }
}
