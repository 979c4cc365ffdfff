import { Command } from '../commands/command.js';
import { Request, type CallSettings } from '../connection/request.js';
import { SlotwiseError } from '../errors.js';
import { world } from '../world.js';
import { sharedFailure } from './call-errors.js';
import type { Ledger } from './ledger.js';

/** `true` when the wait is over, an error to end it, or else what it is waiting for. */
export type Check = () => true | string | SlotwiseError;

/** Waits for conditions under the same deadlines and signals as commands. */
export class Waiters {
  private readonly checks: Map<Request, Check> = new Map();
  private scheduled: boolean = false;

  /** `accept` opens a call in the ledger, or rejects it. */
  constructor(
    private readonly ledger: Ledger,
    private readonly accept: (request: Request) => boolean,
  ) {}

  get size(): number {
    return this.checks.size;
  }

  until(name: string, settings: CallSettings, check: Check): Promise<void> {
    return new Promise((resolve, reject) => {
      const request = new Request(new Command(name, {}), [], settings, () => resolve(), reject);
      if (!this.accept(request)) return;
      this.checks.set(request, check);
      this.ledger.onSettled = this.nudge;
      this.run(request, check);
    });
  }

  /** Looks again soon, since something has changed. */
  readonly nudge = (): void => {
    if (this.scheduled || this.checks.size === 0) return;
    this.scheduled = true;
    world.setImmediate(() => {
      this.scheduled = false;
      for (const [request, check] of this.checks) this.run(request, check);
    });
  };

  private run(request: Request, check: Check): void {
    const state = request.settled || check();
    if (typeof state === 'string') {
      request.more().obstacle = state;
      return;
    }
    this.checks.delete(request);
    if (this.checks.size === 0) this.ledger.onSettled = undefined;
    if (state instanceof SlotwiseError) this.ledger.fail(request, sharedFailure(request, state));
    else this.ledger.succeed(request, undefined);
  }
}
