import type { Link } from '../../connection/link.js';
import type { SlotwiseError } from '../../errors.js';
import { Span } from './span.js';
import type { Subscription } from './subscription.js';

/** The command that subscribes to it. */
export type TopicKind = 'subscribe' | 'psubscribe' | 'ssubscribe';

/** A topic's standing on one link. */
export interface Placement {
  /** Its messages are delivered. */
  wanted: boolean;
  /** The server has it. */
  active: boolean;
  /** A command for it is unanswered. */
  busy: boolean;
}

/** `name` has one character for each byte. */
export function topicId(kind: TopicKind, name: string): string {
  return `${kind} ${name}`;
}

/** One channel or pattern, however many subscriptions share it. */
export class Topic {
  readonly id: string;
  /** Its name, as listeners get it. */
  readonly span: Span;
  /** Keyspace notifications stay on the node where they happen. */
  readonly onEveryPrimary: boolean;
  readonly subscriptions: Set<Subscription<unknown>> = new Set();
  readonly placements: Map<Link, Placement> = new Map();
  /** It is subscribed everywhere that it should be. */
  inPlace: boolean = false;
  /** Those that were in place once, and so are owed a `gap` if that lapses. */
  readonly served: WeakSet<Subscription<unknown>> = new WeakSet();
  notBefore: number = 0;
  obstacle: string = 'no node has confirmed the subscription';
  /** A refusal that a retry will not cure. */
  failure: SlotwiseError | undefined = undefined;

  constructor(
    readonly kind: TopicKind,
    readonly name: Buffer,
    readonly slot: number,
  ) {
    this.id = topicId(kind, name.toString('latin1'));
    this.span = new Span(name);
    const notifications =
      kind === 'psubscribe' ? /^__key(space|event|[*?[])/ : /^__key(space|event)@/;
    this.onEveryPrimary =
      kind !== 'ssubscribe' && notifications.test(name.toString('latin1', 0, 16));
  }

  get command(): string {
    return this.kind.toUpperCase();
  }
}
