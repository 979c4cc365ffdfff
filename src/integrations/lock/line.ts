import type { Client, Subscription } from '../../index.js';
import { type Timer, world } from '../../world.js';
import { TURN_MS } from './store.js';

/** A lock that was fought over is likely to be again, and subscribing takes a new connection. */
const LINGER_MS = 1000;

/** This process's callers of one lock. Only the first talks to the server, and listens for its turn. */
export class Line {
  private readonly callers: Set<() => void> = new Set();
  private subscriptions: Promise<Subscription[]> | undefined = undefined;
  private linger: Timer | undefined = undefined;
  /** The id of the first caller, and when it should ask again. */
  private id: string = '';
  private askAt: number = Infinity;
  private timer: Timer | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  constructor(
    private readonly redis: Client,
    private readonly onUnused: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.callers.size === 0;
  }

  /** Calls `onFirst` once every earlier caller has left. */
  join(onFirst: () => void): void {
    world.clearTimer(this.linger);
    if (this.callers.add(onFirst).size === 1) onFirst();
  }

  leave(onFirst: () => void): void {
    const [first] = this.callers;
    this.callers.delete(onFirst);
    if (first !== onFirst) return;
    this.wake = undefined;
    world.clearTimer(this.timer);
    const [next] = this.callers;
    if (next !== undefined) next();
    else if (this.subscriptions === undefined) this.onUnused();
    else this.linger = world.setTimeout(() => this.close(), LINGER_MS).unref();
  }

  /** Call it before each request, since the message can overtake the reply. */
  expect(id: string): void {
    this.id = id;
    this.askAt = Infinity;
  }

  /** Resolves when it is worth asking again: at its turn, or when `left` ms have ended the lease. */
  turn(left: number, channel: string): Promise<void> {
    return new Promise((resolve, reject) => {
      (this.subscriptions ??= this.listen(channel)).catch(reject);
      this.wake = resolve;
      this.askBy(Math.min(this.askAt, world.now() + left));
    });
  }

  /**
   * A message between nodes can be held up for 40 ms, so it listens on the lock's own node too.
   * The classic channel serves where that hears nothing: on Redis 6.2, and during a slot move.
   */
  private async listen(channel: string): Promise<Subscription[]> {
    // Another who is called may have crashed, and then loses its turn.
    const onCall = (id: string): void => this.askBy(id === this.id ? 0 : world.now() + TURN_MS);
    const subscriptions = [
      await this.redis.subscribe(channel, onCall).catch((error: unknown) => {
        this.subscriptions = undefined;
        throw error;
      }),
      ...(await this.redis.ssubscribe(channel, onCall).then(
        (subscription) => [subscription],
        () => [],
      )),
    ];
    // A release before now went unheard.
    this.askBy(0);
    return subscriptions.map((each) => each.on('gap', () => this.askBy(0)));
  }

  private askBy(time: number): void {
    if (time > this.askAt) return;
    this.askAt = time;
    const { wake } = this;
    if (wake === undefined) return;
    world.clearTimer(this.timer);
    const delay = time - world.now();
    if (delay > 0) this.timer = world.setTimeout(() => this.askBy(0), Math.ceil(delay));
    else {
      this.wake = undefined;
      wake();
    }
  }

  private close(): void {
    this.onUnused();
    this.subscriptions
      ?.then((all) => Promise.all(all.map((each) => each.unsubscribe())))
      .catch(() => {});
  }
}
