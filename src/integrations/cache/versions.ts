import { randomBytes } from 'node:crypto';
import type { Client, SlotwiseError } from '../../index.js';
import { type Timer, world } from '../../world.js';

/** Each version's key, without the cache's prefix, and its token. */
export type Tokens = Record<string, string>;

/** The version that every entry depends on. */
export const EVERYTHING = 'all';

/** A version outlives its entries by this much, so that a slow load's entry still finds it. */
const GRACE_MS = 300_000;
const RETRY_MS = 250;
const MAX_OWED = 10_000;

/**
 * The keys that entries depend on. Each holds a random token, so a version that is deleted, evicted
 * or expired never comes back. Deleting works even on a server that is out of memory.
 */
export class Versions {
  /** Invalidations that failed and are being retried, each with the number of its last failure. */
  private readonly owed: Map<string, number> = new Map();
  private failures: number = 0;
  /** Until a server refuses PEXPIRE's option GT, as those before Redis 7 do. */
  private hasGreaterThan: boolean = true;
  private retry: Timer | undefined = undefined;

  constructor(
    private readonly redis: Client,
    private readonly prefix: string,
  ) {}

  keyOf(id: string): string {
    return `${this.prefix}:${id}`;
  }

  /** Whether what the cluster says about these versions may be out of date. */
  areInDoubt(ids: string[]): boolean {
    return this.owed.size > 0 && ids.some((id) => this.owed.has(id));
  }

  /** The current tokens, creating those that `known` lacks. */
  async establish(ids: string[], known: Map<string, string | null>, ttl: number): Promise<Tokens> {
    // Never sent twice: that could bring back a token that was deleted in between.
    const create = async (id: string): Promise<string> => {
      const token = randomBytes(12).toString('base64url');
      const key = this.keyOf(id);
      // Two commands, since SET takes NX and GET together only from Redis 7 on.
      const [created, present] = await Promise.all([
        this.redis.set(key, token, 'NX', 'PX', ttl + GRACE_MS),
        this.redis.get(key),
      ]);
      return created === null ? (present ?? token) : token;
    };
    return Object.fromEntries(
      await Promise.all(ids.map(async (id) => [id, known.get(id) ?? (await create(id))] as const)),
    );
  }

  /** Keeps the versions for as long as an entry needs them. */
  async extend(ids: string[], ttl: number): Promise<void> {
    await Promise.all(ids.map((id) => this.keepFor(this.keyOf(id), ttl + GRACE_MS)));
  }

  private async keepFor(key: string, time: number): Promise<void> {
    if (this.hasGreaterThan) {
      try {
        return void (await this.redis.pexpire(key, time, 'GT'));
      } catch (error) {
        if (!['ERR', 'UNSUPPORTED'].includes((error as SlotwiseError).code)) throw error;
        this.hasGreaterThan = false;
      }
    }
    // Two of these at once can leave the shorter time, which costs a miss and no more.
    if ((await this.redis.pttl(key)) < time) await this.redis.pexpire(key, time);
  }

  /** If it fails, it rejects and also keeps trying. */
  async drop(ids: string[]): Promise<void> {
    const failuresBefore = this.failures;
    try {
      await this.redis.with({ idempotent: true }).del(ids.map((id) => this.keyOf(id)));
    } catch (error) {
      this.owe(ids, error as SlotwiseError);
      throw error;
    }
    for (const id of ids) if (this.owed.get(id)! <= failuresBefore) this.owed.delete(id);
  }

  private owe(ids: string[], { code }: SlotwiseError): void {
    const overflows = this.owed.size + ids.filter((id) => !this.owed.has(id)).length > MAX_OWED;
    if (overflows) this.owed.clear();
    this.failures++;
    for (const id of overflows ? [EVERYTHING] : ids) this.owed.set(id, this.failures);
    if (code === 'CLOSED' || code === 'ABORTED') return;
    this.retry ??= world
      .setTimeout(() => {
        this.retry = undefined;
        this.drop([...this.owed.keys()]).catch(() => {});
      }, RETRY_MS)
      .unref();
  }
}
