/** The least that a reply may take beyond the usual, before its silence means anything. */
const MARGIN_MS = 300;
/** The patience before anything is measured, and the most that a first measure counts for. */
const UNMEASURED_MS = 1000;
const MAX_PATIENCE_MS = 10_000;

/** One node's smoothed round trip and its variance, kept as TCP keeps them (RFC 6298). */
export class RoundTrip {
  smoothed: number = 0;
  /** How long a socket may owe a reply and stay mute without suspicion. */
  patience: number = UNMEASURED_MS;
  private variance: number = 0;
  private doubling: number = 1;
  private replied: boolean = false;

  /** Only a start: a proxy may accept a connection long before the server could answer. */
  connected(time: number): void {
    if (!this.replied) this.restart(time);
  }

  answered(time: number): void {
    if (!this.replied) {
      this.replied = true;
      return this.restart(time);
    }
    // After a false alarm the patience doubles, and one slow command moves the estimate little.
    this.doubling = time > this.patience ? Math.min(8, this.doubling * 2) : 1;
    const error = Math.min(time, this.patience) - this.smoothed;
    this.variance += (Math.abs(error) - this.variance) / 4;
    // A reply cannot beat the network, so a very quick one is strong evidence.
    this.smoothed += error / (time < this.smoothed / 4 ? 2 : 8);
    this.update();
  }

  private restart(time: number): void {
    this.smoothed = Math.min(time, UNMEASURED_MS);
    this.variance = this.smoothed / 4;
    this.update();
  }

  private update(): void {
    const usual = this.smoothed + Math.max(MARGIN_MS, 4 * this.variance);
    this.patience = Math.min(MAX_PATIENCE_MS, usual * this.doubling);
  }
}
