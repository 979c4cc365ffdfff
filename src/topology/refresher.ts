import { type Timer, world } from '../world.js';

const MIN_GAP_MS = 250;
const MAX_GAP_MS = 1000;
const CALM_AFTER_MS = 3000;

function jitter(delay: number): number {
  return delay * (1 + world.random() / 4);
}

/** Decides when to refresh: one at a time, spaced out, and further apart while nothing changes. */
export class Refresher {
  private timer: Timer | undefined = undefined;
  private running: boolean = false;
  private wanted: boolean = false;
  private urgent: boolean = false;
  private gap: number = MIN_GAP_MS;
  private startedAt: number = -Infinity;
  private stopped: boolean = false;

  /** `refresh` never rejects, and tells whether the map changed. */
  constructor(
    private readonly refresh: () => Promise<boolean>,
    private readonly interval: number,
  ) {}

  /** Cheap to call for every error. */
  soon(): void {
    if (this.wanted) return;
    this.wanted = true;
    if (!this.running) this.schedule();
  }

  /** For when a change is certain. */
  now(): void {
    this.wanted = this.urgent = true;
    if (!this.running) this.schedule();
  }

  stop(): void {
    this.stopped = true;
    world.clearTimer(this.timer);
  }

  private schedule(): void {
    world.clearTimer(this.timer);
    if (this.stopped) return;
    const since = world.now() - this.startedAt;
    if (since > CALM_AFTER_MS) this.gap = MIN_GAP_MS;
    const delay = this.urgent ? 0 : jitter(this.wanted ? this.gap : this.interval) - since;
    if (delay <= 0) void this.run();
    else if (delay < 2 ** 31) this.timer = world.setTimeout(() => void this.run(), delay).unref();
  }

  private async run(): Promise<void> {
    this.running = true;
    this.wanted = this.urgent = false;
    this.startedAt = world.now();
    const changed = await this.refresh();
    this.gap = changed ? MIN_GAP_MS : Math.min(MAX_GAP_MS, this.gap * 1.3);
    this.running = false;
    this.schedule();
  }
}
