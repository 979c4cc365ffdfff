import { fieldsOf } from '../commands/facts.js';
import type { Node } from '../connection/node.js';
import { type Timer, world } from '../world.js';
import type { Topology } from './topology.js';

const POLL_MS = 75;
/** A failover takes the node timeout, 15 s by default. Long after that, look less often. */
const EAGER_POLLS = 800;
const SWEEP_MS = 1000;
const LATENCY_EVERY_SWEEPS = 5;

/** Background checks: promotions, heartbeats, latency, and nodes that are no longer needed. */
export class Monitor {
  /** Set once a read policy needs round-trip times. */
  private measuresLatency: boolean = false;
  private sweeper: Timer | undefined = undefined;
  private poller: Timer | undefined = undefined;
  private polls: number = 0;
  private sweeps: number = 0;
  private stopped: boolean = false;
  private readonly greeted: WeakSet<Node> = new WeakSet();

  constructor(private readonly topology: Topology) {}

  start(): void {
    if (!this.stopped) this.sweeper ??= world.setInterval(() => this.sweep(), SWEEP_MS).unref();
  }

  /** Watches the replicas of primaries in trouble, until none is. */
  watchForPromotion(): void {
    this.polls = 0;
    if (!this.stopped) this.poller ??= world.setInterval(() => this.poll(), POLL_MS).unref();
  }

  measureLatency(): void {
    if (this.measuresLatency) return;
    this.measuresLatency = true;
    for (const node of this.topology.members) this.greet(node);
  }

  stop(): void {
    this.stopped = true;
    world.clearTimer(this.sweeper);
    world.clearTimer(this.poller);
  }

  private poll(): void {
    const troubled = this.topology.primaries.filter((node) => !node.usable);
    if (troubled.length === 0) {
      world.clearTimer(this.poller);
      this.poller = undefined;
    } else if (++this.polls < EAGER_POLLS || this.polls % 10 === 0) {
      this.topology.refreshSoon();
      for (const replica of troubled.flatMap((node) => this.topology.replicasOf(node))) {
        if (replica.state !== 'down') this.greet(replica);
      }
    }
  }

  private sweep(): void {
    const { registry } = this.topology;
    registry.sweep();
    const measure = this.measuresLatency && this.sweeps++ % LATENCY_EVERY_SWEEPS === 0;
    for (const node of registry.all) {
      // A blocked call is quiet by design, so only the lane can show that its node froze.
      const watched = node.pool.leased.size > 0;
      const timed = this.measuresLatency && node.role && (measure || node.latency === Infinity);
      if ((watched || timed) && node.state !== 'down') this.greet(node);
    }
  }

  /** HELLO needs no ACL right, works while a node loads or runs a script, and gives its role. */
  private greet(node: Node): void {
    if (this.greeted.has(node)) return;
    this.greeted.add(node);
    const connected = node.state === 'up';
    const sentAt = world.now();
    const onReply = (reply: unknown): void => {
      this.greeted.delete(node);
      const time = world.now() - sentAt;
      if (connected)
        node.latency = node.latency === Infinity ? time : (node.latency * 2 + time) / 3;
      else if (this.measuresLatency && node.state === 'up') this.greet(node);
      if (node.role === 'replica' && fieldsOf(reply).role === 'master')
        this.topology.refreshFrom(node);
    };
    node.ask('hello').then(onReply, () => this.greeted.delete(node));
  }
}
