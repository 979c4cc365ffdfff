import { type Timer, world } from './world.js';

const TICK_MS = 10;

/** The one coarse timer. It runs only while a tick reports work. */
export class Clock {
  private timer: Timer | undefined = undefined;
  private woken: boolean = false;
  private stopped: boolean = false;
  private tickedAt: number = 0;

  /** `listened` leaves out a stall of the event loop, which must not look like a node's silence. */
  constructor(
    private readonly tick: (now: number, listened: number) => boolean,
    private readonly letsProcessEnd: boolean = false,
  ) {}

  wake(): void {
    this.woken = true;
    if (this.timer !== undefined || this.stopped) return;
    this.tickedAt = world.now();
    // Timers fire before sockets are read. After a stall, replies that arrived in time come first.
    this.timer = world.setInterval(() => world.setImmediate(this.run), TICK_MS);
    if (this.letsProcessEnd) this.timer.unref();
  }

  stop(): void {
    this.stopped = true;
    this.sleep();
  }

  private readonly run = (): void => {
    if (this.stopped) return;
    this.woken = false;
    const now = world.now();
    const listened = Math.min(now - this.tickedAt, 2 * TICK_MS);
    this.tickedAt = now;
    if (!this.tick(now, listened) && !this.woken) this.sleep();
  };

  private sleep(): void {
    world.clearTimer(this.timer);
    this.timer = undefined;
  }
}
