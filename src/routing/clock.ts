import { type Timer, world } from '../world.js';

const TICK_MS = 10;

/** The one coarse timer. It runs only while a tick reports work. */
export class Clock {
  private timer: Timer | undefined = undefined;
  private woken: boolean = false;
  private stopped: boolean = false;

  constructor(private readonly tick: (now: number) => boolean) {}

  wake(): void {
    this.woken = true;
    if (this.timer !== undefined || this.stopped) return;
    // Timers fire before sockets are read. After a stall, replies that arrived in time come first.
    this.timer = world.setInterval(() => world.setImmediate(this.run), TICK_MS);
  }

  stop(): void {
    this.stopped = true;
    this.sleep();
  }

  private readonly run = (): void => {
    if (this.stopped) return;
    this.woken = false;
    if (!this.tick(world.now()) && !this.woken) this.sleep();
  };

  private sleep(): void {
    world.clearTimer(this.timer);
    this.timer = undefined;
  }
}
