import { formatCount, printable } from './terminal.js';

const BAR_WIDTH = 24;
const [REDRAW_MS, PLAIN_LINE_MS] = [100, 2000];
const CLEAR_LINE = '\r\x1b[K';

/** Shows a running job on standard error: a bar on a terminal, and plain lines elsewhere. */
export class ProgressDisplay {
  private readonly live: boolean = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private startedAt: number = performance.now();
  private shownAt: number = this.startedAt;
  private doneAtStart: number = 0;

  /** `unit` is what the job counts, such as `slots`. */
  constructor(private readonly unit: string) {}

  /** Measures the rate from here on. */
  restart(done: number): void {
    this.startedAt = performance.now();
    this.doneAtStart = done;
  }

  show(done: number, total: number, isLast: boolean = done === total): void {
    const now = performance.now();
    const due = isLast || now - this.shownAt > (this.live ? REDRAW_MS : PLAIN_LINE_MS);
    if (done === this.doneAtStart || !due) return;
    this.shownAt = now;
    const rate = ((done - this.doneAtStart) * 1000) / (now - this.startedAt);
    const shownRate = rate < 10 ? rate.toFixed(1) : String(Math.round(rate));
    const figures = `${done}/${total} ${this.unit}, ${shownRate}/s, ${formatCount(Math.ceil((total - done) / rate))} s left`;
    const bar = '█'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '░');
    process.stderr.write(this.live ? `${CLEAR_LINE}${bar} ${figures}` : `${figures}\n`);
  }

  say(text: string): void {
    this.clear();
    console.error(printable(text));
  }

  clear(): void {
    if (this.live) process.stderr.write(CLEAR_LINE);
  }
}
