import { fieldsOf } from '../../commands/facts.js';
import type { Node } from '../../connection/node.js';
import type { Topology } from '../../topology/topology.js';
import { type Timer, world } from '../../world.js';
import type { Store } from './store.js';

const BEAT_MS = 500;
const BEATS_PER_REFRESH = 4;
/** Counted on the real clock, so that it holds after this process has stood still too. */
const TRUST_MS = 2000;

/** A node that entries came from. */
export class Link {
  entries: number = 0;
  /** Its entries may be served until then: invalidations cannot be further behind. */
  trustedUntil: number = 0;
  beating: boolean = false;

  constructor(readonly node: Node) {}

  /** Invalidations come in order with replies, so all from before `sentAt` have arrived. */
  answered(sentAt: number): void {
    this.trustedUntil = Math.max(this.trustedUntil, sentAt + TRUST_MS);
  }
}

/** Checks on the nodes and the slot map while there are entries, since hits show nothing of them. */
export class Links {
  private readonly links: Map<Node, Link> = new Map();
  private timer: Timer | undefined = undefined;
  private beats: number = 0;

  constructor(
    private readonly topology: Topology,
    private readonly store: Store,
  ) {}

  to(node: Node): Link {
    let link = this.links.get(node);
    if (link === undefined) this.links.set(node, (link = new Link(node)));
    this.timer ??= world.setInterval(() => this.beat(), BEAT_MS).unref();
    return link;
  }

  stop(): void {
    world.clearTimer(this.timer);
    this.timer = undefined;
  }

  private beat(): void {
    this.store.dropExpired(world.now());
    for (const link of this.links.values()) {
      if (link.entries === 0) this.links.delete(link.node);
      else if (!link.beating) void this.check(link);
    }
    if (this.links.size === 0) this.stop();
    else if (++this.beats % BEATS_PER_REFRESH === 0) this.topology.refreshSoon();
  }

  private async check(link: Link): Promise<void> {
    const sentAt = world.now();
    link.beating = true;
    const greeting = await link.node.ask('hello').catch(() => []);
    link.beating = false;
    const { role } = fieldsOf(greeting);
    // Outside cluster mode the one server may be a replica by the user's choice.
    if (role === 'master' || (role && this.topology.isStandalone)) return link.answered(sentAt);
    this.store.dropNode(link.node);
    this.topology.refreshSoon();
  }
}
