import type { SlotwiseError } from '../errors.js';
import type { WireArgument } from '../protocol/arguments.js';
import { BINARY, type ReplySink } from '../protocol/decoder.js';
import type { Connection } from './connection.js';
import type { Node } from './node.js';
import { direct, Route } from './request.js';

const PUSH_WORD = /^[ps]?(message|subscribe|unsubscribe)$/;

/** What a link hands on. A line of MONITOR comes as `['monitor', line]`. */
export type Pushes = Pick<ReplySink, 'onPush' | 'takePush'>;

/** RESP2 has no push type, and some servers do not use it under RESP3 either. */
function asPush(reply: unknown): unknown[] | undefined {
  if (typeof reply === 'string') return /^\d/.test(reply) ? ['monitor', reply] : undefined;
  return Array.isArray(reply) && PUSH_WORD.test(String(reply[0])) ? reply : undefined;
}

function sinkFor(connection: Connection, pushes: Pushes): ReplySink {
  const isOpen = (): boolean => connection.stage === 'ready';
  const onPush = (frame: unknown[]): void => void (isOpen() && pushes.onPush(frame));
  return {
    replyMode: () => (isOpen() ? BINARY : 0),
    onPush,
    onReply(reply, inexact) {
      const push = asPush(reply);
      if (push === undefined) connection.onReply(reply, inexact);
      else onPush(push);
    },
    takePush: (input, start, end) => (isOpen() && pushes.takePush?.(input, start, end)) || start,
  };
}

/** A connection on which a node sends unasked. The node judges its silence once it owes a reply. */
export class Link {
  readonly connection: Connection;
  /** How many topics it carries. */
  load: number = 0;
  /** The beats since it was last heard from. */
  quietBeats: number = 0;
  private seenReads: number = 0;
  private readonly opened: Promise<void>;

  constructor(
    readonly node: Node,
    pushes: Pushes,
    onClose: (error: SlotwiseError, wasOpen: boolean) => void,
  ) {
    let onReady!: () => void;
    this.opened = new Promise((resolve) => (onReady = resolve));
    this.connection = node.dial('subscriber', {
      sinkFor: (connection) => sinkFor(connection, pushes),
      onReady: () => onReady(),
      onClose: ({ greeting }, error) => {
        onReady();
        onClose(error, greeting !== undefined);
      },
    });
  }

  /** Sends a command that the server acknowledges by pushes, and waits until it has run. */
  async tell(word: string, ...args: WireArgument[]): Promise<void> {
    const { connection } = this;
    await this.opened;
    this.node.wake();
    const told = new Promise((resolve, reject) => {
      const request = direct(word, args, resolve, reject);
      request.route = Route.Unanswered;
      connection.send(request);
    });
    // No server state and no ACL rule makes HELLO fail, so an error before it is the command's.
    const isResp3 = connection.greeting?.protocol === 3;
    await Promise.all([told, isResp3 ? connection.ask('hello', '3') : connection.ask('ping')]);
  }

  beat(): void {
    const { reads, isIdle } = this.connection;
    this.quietBeats = reads === this.seenReads && isIdle ? this.quietBeats + 1 : 0;
    this.seenReads = reads;
  }

  ping(): void {
    const { connection } = this;
    if (!connection.isIdle) return;
    this.quietBeats = 0;
    this.node.wake();
    connection.ask('ping').then(
      () => (this.seenReads = connection.reads),
      () => {},
    );
  }
}
