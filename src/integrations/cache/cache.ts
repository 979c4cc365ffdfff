import { createHash } from 'node:crypto';
import { invalidArgument } from '../../errors.js';
import { Client } from '../../index.js';
import { isList } from '../../is-list.js';
import { checkOptions, isObject } from '../../option-rules.js';
import { world } from '../../world.js';
import { Codec } from './codec.js';
import { CACHE_RULES, ENTRY_RULES, type CacheOptions, type EntryOptions } from './options.js';
import { EVERYTHING, Versions, type Tokens } from './versions.js';

/** Counts since the cache was made. */
export interface CacheStats {
  /** Reads that were answered from the cache. */
  hits: number;
  /** Reads that had to load their value. */
  misses: number;
  /** Failures that were worked around, and given to `onError`. */
  errors: number;
}

/** @internal The versions that were current before a load began. */
export interface Ticket {
  id: string;
  tokens: Tokens;
  ttl: number;
}

/** @internal A miss has no ticket if the cluster could not be reached. */
export type Lookup<T> = { hit: true; value: T } | { hit: false; ticket: Ticket | undefined };

type Seen = Map<string, string | null>;

/** An entry is the JSON of `[FORMAT, tokens, value]`. */
const FORMAT = 1;
const MAX_ENTRY_LENGTH = 16 * 1024 * 1024;
const REMEMBERED_ENTRIES = 10_000;
const WARNING_GAP_MS = 60_000;

/** Users' text is long, may be private, and its braces would act as hash tags. */
function digest(text: string, what: string): string {
  if (typeof text !== 'string') throw invalidArgument(`A cache ${what} must be a string.`);
  return createHash('sha256').update(text, 'utf16le').digest('base64url').slice(0, 32);
}

const entryId = (key: string): string => `{${digest(key, 'key')}}`;
const ownVersion = (id: string): string => `${id}:v`;
const tagVersion = (tag: string): string => `t:${digest(tag, 'tag')}`;

/** A cache with tags, spread over the cluster. */
export class Cache {
  readonly #redis: Client;
  readonly #versions: Versions;
  readonly #codec: Codec;
  readonly #ttl: number;
  readonly #onError: CacheOptions['onError'];
  readonly #stats: CacheStats = { hits: 0, misses: 0, errors: 0 };
  readonly #loads: Map<string, Promise<[value: unknown, entry: string | undefined]>> = new Map();
  /** The versions of entries that were read without their tags, so that the next read takes one trip. */
  readonly #dependencies: Map<string, string[]> = new Map();
  #warnedAt: number = -Infinity;

  /** @internal */
  constructor(redis: Client, options: CacheOptions) {
    const { prefix = 'slotwise', ttl = 60_000, timeout = 250, types = {} } = options;
    this.#redis = redis.with({
      timeout,
      readFrom: 'primary',
      binary: false,
      bigint: false,
      idempotent: false,
      waitReplicas: 0,
      clientCache: false,
    });
    this.#versions = new Versions(this.#redis, prefix);
    this.#codec = new Codec(types);
    this.#ttl = ttl;
    this.#onError = options.onError;
  }

  /** The cached value, or else the loader's, which is stored. Only the loader's errors reach the caller. */
  async wrap<T>(
    key: string,
    loader: () => T | PromiseLike<T>,
    options: EntryOptions = {},
  ): Promise<T> {
    if (typeof loader !== 'function') throw invalidArgument('wrap() takes a key, then a function.');
    const found = await this.lookup<T>(key, options);
    if (found.hit) return found.value;
    const { ticket } = found;
    if (ticket === undefined) return loader();

    // Equal tokens mean that nothing was invalidated, by any process, since that load began.
    const flight = JSON.stringify(ticket.tokens);
    const running = this.#loads.get(flight);
    if (running !== undefined) {
      const [value, entry] = await running;
      return (
        entry === undefined ? value : this.#codec.decode((JSON.parse(entry) as unknown[])[2])
      ) as T;
    }
    const load = (async (): Promise<[T, string | undefined]> => {
      const value = await loader();
      return [value, await this.fill(ticket, value)];
    })();
    this.#loads.set(flight, load);
    return (await load.finally(() => this.#loads.delete(flight)))[0];
  }

  /** `undefined` on a miss, or if the cluster cannot be reached. */
  async get<T = unknown>(key: string): Promise<T | undefined> {
    const found = await this.#find<T>(entryId(key), [], new Map()).catch((error: Error) =>
      this.report(error),
    );
    this.#stats[found ? 'hits' : 'misses']++;
    return found?.value;
  }

  /** Stores a value as current. For one that was read from a database, `wrap` is safe against races and this is not. */
  async set(key: string, value: unknown, options: EntryOptions = {}): Promise<void> {
    const { id, ids, ttl } = this.#plan(key, options);
    const json = this.#codec.encode(value);
    const [, tokens] = await Promise.all([
      this.#versions.drop([ownVersion(id)]),
      this.#versions.establish(ids, new Map(), ttl),
    ]);
    await this.#store({ id, tokens, ttl }, this.#entryOf(tokens, json));
    this.#remember(id, ids);
  }

  /** Drops an entry, and the result of any load of it that is under way. */
  async delete(key: string): Promise<void> {
    const id = entryId(key);
    await this.#versions.drop([ownVersion(id), id]);
  }

  /** Drops every entry with one of these tags. If that fails, it rejects and keeps trying. */
  async invalidate(...tags: (string | readonly string[] | ReadonlySet<string>)[]): Promise<void> {
    const flat = tags.flatMap((each) => (isList(each) ? [...each] : [each])) as string[];
    await this.#versions.drop(flat.map(tagVersion));
  }

  /** Drops every entry of this prefix. Their memory is freed as they expire. */
  clear(): Promise<void> {
    return this.#versions.drop([EVERYTHING]);
  }

  /** Its counters, from its creation. */
  stats(): CacheStats {
    return { ...this.#stats };
  }

  /** @internal The first half of `wrap`, for hooks that read and store in separate calls. */
  async lookup<T>(key: string, options: EntryOptions = {}): Promise<Lookup<T>> {
    const { id, ids, ttl } = this.#plan(key, options);
    const seen: Seen = new Map();
    let ticket: Ticket | undefined;
    try {
      const found = await this.#find<T>(id, ids, seen);
      if (found !== undefined) {
        this.#stats.hits++;
        return { hit: true, value: found.value };
      }
      if (!this.#versions.areInDoubt(ids))
        ticket = { id, ttl, tokens: await this.#versions.establish(ids, seen, ttl) };
    } catch (error) {
      this.report(error as Error);
    }
    this.#stats.misses++;
    return { hit: false, ticket };
  }

  /** @internal The second half of `wrap`. It never rejects, and gives the entry if the value could be encoded. */
  async fill(ticket: Ticket, value: unknown): Promise<string | undefined> {
    let entry: string | undefined;
    try {
      entry = this.#entryOf(ticket.tokens, this.#codec.encode(value));
      await this.#store(ticket, entry);
    } catch (error) {
      this.report(error as Error);
    }
    return entry;
  }

  /** @internal For a write that has been committed, which must not fail because of the cache. */
  async invalidateCommitted(tags: Iterable<string>): Promise<void> {
    const list = [...tags];
    if (list.length > 0) await this.invalidate(list).catch((error: Error) => this.report(error));
  }

  /** @internal */
  report(error: Error): undefined {
    this.#stats.errors++;
    try {
      if (this.#onError !== undefined) return void this.#onError(error);
    } catch {
      // A broken handler must not fail the query. The warning still tells of the error.
    }
    if (world.now() - this.#warnedAt < WARNING_GAP_MS) return;
    this.#warnedAt = world.now();
    process.emitWarning(`The slotwise cache worked around an error: ${error.message}`);
  }

  #plan(key: string, options: EntryOptions): { id: string; ids: string[]; ttl: number } {
    checkOptions(options, ENTRY_RULES, 'a cache entry');
    const id = entryId(key);
    const tags = [...new Set(options.tags)].sort().map(tagVersion);
    return { id, ids: [ownVersion(id), EVERYTHING, ...tags], ttl: options.ttl ?? this.#ttl };
  }

  /** The entry's value, if it depends on `required` and all its versions stand. Notes what it reads in `seen`. */
  async #find<T>(id: string, required: string[], seen: Seen): Promise<{ value: T } | undefined> {
    const read = async (ids: string[]): Promise<void> => {
      const values = await this.#redis.mget(ids.map((each) => this.#versions.keyOf(each)));
      ids.forEach((each, index) => seen.set(each, values[index]));
    };
    if (this.#versions.areInDoubt([EVERYTHING, ...required])) return undefined;
    await read([
      ...new Set([
        id,
        ownVersion(id),
        EVERYTHING,
        ...required,
        ...(this.#dependencies.get(id) ?? []),
      ]),
    ]);
    const [format, tokens, json] =
      attempt(() => [...(JSON.parse(seen.get(id) ?? '[]') as unknown[])]) ?? [];
    if (
      format !== FORMAT ||
      !isObject(tokens) ||
      ![EVERYTHING, ...required].every((each) => each in tokens)
    )
      return undefined;
    const ids = Object.keys(tokens);
    const unread = ids.filter((each) => !seen.has(each));
    if (unread.length > 0) {
      this.#remember(id, ids);
      await read(unread);
    }
    if (this.#versions.areInDoubt(ids) || ids.some((each) => seen.get(each) !== tokens[each]))
      return undefined;
    return attempt(() => ({ value: this.#codec.decode(json) as T }));
  }

  #entryOf(tokens: Tokens, json: unknown): string {
    const entry = JSON.stringify([FORMAT, tokens, json]);
    if (entry.length > MAX_ENTRY_LENGTH)
      throw invalidArgument('A value of over 16 MiB as JSON cannot be cached.');
    return entry;
  }

  async #store({ id, tokens, ttl }: Ticket, entry: string): Promise<void> {
    await Promise.all([
      this.#redis.set(this.#versions.keyOf(id), entry, 'PX', ttl),
      this.#versions.extend(Object.keys(tokens), ttl),
    ]);
  }

  #remember(id: string, ids: string[]): void {
    if (this.#dependencies.size >= REMEMBERED_ENTRIES) this.#dependencies.clear();
    this.#dependencies.set(id, ids);
  }
}

/** An entry that cannot be read is a miss. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Makes a cache on a client. */
export function createCache<S, N>(redis: Client<S, N>, options: CacheOptions = {}): Cache {
  if (!(redis instanceof Client))
    throw invalidArgument('A cache needs a client from createClient.');
  checkOptions(options, CACHE_RULES, 'createCache');
  return new Cache(redis as unknown as Client, options);
}

/** @internal For adapters, which take a client and options, or a cache that the user also holds. */
export function toCache<S, N>(source: Client<S, N> | Cache, options: CacheOptions = {}): Cache {
  if (!(source instanceof Cache)) return createCache(source, options);
  if (Object.keys(options).length > 0)
    throw invalidArgument('Give the cache options to createCache.');
  return source;
}
