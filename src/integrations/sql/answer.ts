import { type Timer, world } from '../../world.js';

/** Runs a query outside any transaction, past the cache, and gives its rows. */
export type Ask = (sql: string) => Promise<unknown>;

/** The call that is asking may be waiting for the connection of one that waits for its answer. */
const MAX_WAIT_MS = 1000;
/** After this many failures in a row, the database is taken not to know the question. */
const REFUSALS = 3;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 60_000;

/** A row's columns, in order. Some drivers give text as bytes. */
export async function rowsFrom(ask: Ask, sql: string): Promise<string[][]> {
  const textOf = (value: unknown): string =>
    value instanceof Uint8Array ? Buffer.from(value).toString() : ((value ?? '') as string);
  return Array.from((await ask(sql)) as object[], (row) => Object.values(row).map(textOf));
}

/** Something that the database is asked when it is needed, by one call at a time. */
export class Answer<T> {
  value: T | undefined = undefined;
  private dueAt: number = -Infinity;
  private failures: number = 0;
  private asking: Promise<void> | undefined = undefined;
  /** Tells an answer that was asked for before `forget`. */
  private era: number = 0;

  constructor(
    private readonly load: (ask: Ask) => Promise<T>,
    private readonly lifetime: number,
    private readonly onError: (error: Error) => void,
  ) {}

  /** Whether there is no answer yet, though the database may well give one. */
  get isAwaited(): boolean {
    return this.value === undefined && this.failures < REFUSALS;
  }

  /** Gives a promise only if there is something to wait for. It never rejects. */
  refresh(ask: Ask | undefined): Promise<void> | undefined {
    if (this.asking !== undefined)
      return this.value === undefined ? waitBriefly(this.asking) : undefined;
    if (ask === undefined || world.now() < this.dueAt) return undefined;
    return (this.asking = this.renew(ask).finally(() => (this.asking = undefined)));
  }

  forget(): void {
    [this.value, this.dueAt] = [undefined, -Infinity];
    this.era++;
  }

  private async renew(ask: Ask): Promise<void> {
    const { era } = this;
    try {
      const value = await this.load(ask);
      if (era !== this.era) return;
      [this.value, this.dueAt, this.failures] = [value, world.now() + this.lifetime, 0];
    } catch (error) {
      this.value = undefined;
      this.dueAt = world.now() + Math.min(FIRST_RETRY_MS * 2 ** this.failures, LAST_RETRY_MS);
      if (this.failures++ === 0) this.onError(error as Error);
    }
  }
}

function waitBriefly(asking: Promise<void>): Promise<void> {
  let timer: Timer | undefined;
  const late = new Promise<void>((resolve) => (timer = world.setTimeout(resolve, MAX_WAIT_MS)));
  return Promise.race([asking, late]).finally(() => world.clearTimer(timer));
}
