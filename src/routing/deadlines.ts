import type { Cohort, Request } from '../connection/request.js';
import { world } from '../world.js';

/**
 * Tracks every unsettled call's deadline without a timer or a clock reading per call. Calls are
 * grouped as they start, and a group is stamped at the next tick: a deadline is late by up to two
 * ticks, and never early.
 */
export class Deadlines {
  private readonly unstamped: Map<number, Cohort> = new Map();
  private readonly stamped: Set<Cohort> = new Set();
  private latest: Cohort | undefined = undefined;

  constructor(private readonly wake: () => void) {}

  add(request: Request, timeout: number): void {
    const { latest } = this;
    this.join(request, latest?.timeout === timeout ? latest : this.cohortFor(timeout));
  }

  join(request: Request, cohort: Cohort): void {
    request.cohort = cohort;
    request.cohortIndex = cohort.requests.push(request) - 1;
    cohort.live++;
  }

  remove(request: Request): void {
    const cohort = request.cohort!;
    cohort.requests[request.cohortIndex] = undefined;
    cohort.live--;
  }

  /** Milliseconds until the request's deadline. */
  remaining({ cohort }: Request): number {
    return cohort!.expiresAt === 0 ? cohort!.timeout : cohort!.expiresAt - world.now();
  }

  *all(): Generator<Request> {
    for (const cohort of [...this.stamped, ...this.unstamped.values()]) {
      for (const request of cohort.requests) if (request !== undefined) yield request;
    }
  }

  /** Expires what is due. Returns whether a deadline is still ahead. */
  tick(now: number, expire: (request: Request) => void): boolean {
    for (const cohort of this.unstamped.values()) {
      cohort.expiresAt = now + cohort.timeout;
      this.stamped.add(cohort);
    }
    let ahead = this.unstamped.size > 0;
    this.unstamped.clear();
    this.latest = undefined;
    for (const cohort of this.stamped) {
      if (cohort.expiresAt <= now) {
        for (const request of cohort.requests) if (request !== undefined) expire(request);
      }
      if (cohort.live === 0) this.stamped.delete(cohort);
      else if (cohort.expiresAt < Infinity) ahead = true;
    }
    return ahead || this.unstamped.size > 0;
  }

  private cohortFor(timeout: number): Cohort {
    let cohort = this.unstamped.get(timeout);
    if (cohort === undefined) {
      cohort = { timeout, requests: [], live: 0, expiresAt: 0 };
      this.unstamped.set(timeout, cohort);
      this.wake();
    }
    return (this.latest = cohort);
  }
}
