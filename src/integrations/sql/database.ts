import { createHash, randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { SlotwiseError, invalidArgument } from '../../errors.js';
import type { Cache, RowsRead } from '../cache/cache.js';
import { queryKey } from '../cache/query-key.js';
import { Answer, rowsFrom, type Ask } from './answer.js';
import { Catalog, fold } from './catalog.js';
import type { Changes, Write } from './changes.js';
import { listOptions } from './connection-options.js';
import { familyOf, type Family } from './families.js';
import { QUESTIONS } from './questions.js';
import type { Wish } from './read.js';
import { bind, type RowAccess } from './row-pattern.js';
import { scan, type Scan } from './scan.js';
import { Tables } from './tables.js';

/** What an adapter knows of its ORM instance. */
export interface Source {
  adapter: string;
  dialect: string | undefined;
  /** The connection's options. Passwords among them are left out of keys. */
  options(): unknown;
  /** The tables that the ORM maps. Without it, the database's own list tells tables from views. */
  mapped?(): Catalog;
}

export interface Statement extends Write {
  found: Readonly<Scan>;
}

/** A query that the user wants cached. */
export interface Read {
  found: Pick<Scan, 'tables' | 'opaque'>;
  access?: RowAccess;
  wish: Wish;
  /** All that decides its result, on one connection. */
  parts: unknown[];
  /** Whether the names in it are all tables, if the adapter can tell without a catalog. */
  namesTables?: boolean;
  /** The number of rows in its result, if that is neither a list of them nor a single one. */
  countRows?(result: unknown): number;
}

/** How long a key or a trigger that another process makes can go unnoticed. */
const TABLES_LIFETIME_MS = 60_000;
const NO_TABLES = new Catalog([]);

const countRows = (result: unknown): number =>
  Array.isArray(result) ? result.length : Number(result !== undefined && result !== null);

/** The database behind one ORM instance: whose rows it gives, and what a write to it invalidates. */
export class Database {
  readonly family: Family | undefined;
  private readonly identity: Answer<string>;
  private readonly tables: Answer<Tables | undefined>;
  /** A statement has changed the settings of some connection, and any query may get that one. */
  private isUnsettled: boolean = false;

  constructor(
    readonly cache: Cache,
    private readonly source: Source,
  ) {
    const family = (this.family = familyOf(source.dialect));
    const failureToLearn = (what: string) => (cause: Error) =>
      cache.report(
        new SlotwiseError('UNSUPPORTED', `The database did not tell ${what}: ${cause.message}`, {
          cause,
        }),
      );
    this.identity = new Answer(
      (ask) => this.identify(ask),
      Infinity,
      failureToLearn('its settings, so nothing is cached'),
    );
    this.tables = new Answer(
      async (ask) => family && new Tables(await rowsFrom(ask, QUESTIONS[family].tables), family),
      TABLES_LIFETIME_MS,
      failureToLearn('its tables, so writes invalidate more'),
    );
  }

  /** Whether the key can tell whose rows a query gets. */
  get isCacheable(): boolean {
    return !this.isUnsettled || this.cache.hasScope;
  }

  /** Reads a statement that is about to run. */
  inspect(sql: string, parameters: unknown): Statement {
    const found = scan(sql, this.source.dialect);
    if (found.setsSession && !this.isUnsettled) {
      this.isUnsettled = true;
      const message =
        "A statement has changed a connection's settings, so queries are no longer cached. Give the cache a scope function that tells such sessions apart, or use SET LOCAL in a transaction.";
      if (!this.isCacheable) this.cache.report(invalidArgument(message));
    }
    return { found, access: found.rows && bind(found.rows, parameters, this.family) };
  }

  /** Whether the adapter can know what a query depends on, before the database has been asked. */
  mayCache({ found, wish, namesTables }: Read): boolean {
    if ([...(wish.tags ?? [])].length > 0) return true;
    return !found.opaque && (namesTables ?? this.source.mapped?.().explains(found) ?? true);
  }

  /** Reads through the cache, if that is safe. `load` must not run in a transaction. */
  async read(read: Read, load: () => Promise<unknown>, ask: Ask | undefined): Promise<unknown> {
    const { found, wish } = read;
    const key = queryKey(read.parts);
    const given = [...(wish.tags ?? [])];
    if (key === undefined || !this.mayCache(read)) return load();

    for (const answer of [this.identity, this.tables]) {
      const asking = answer.refresh(ask);
      if (asking !== undefined) await asking;
    }
    const [identity, tables] = [this.identity.value, this.tables.value];
    const mapped = this.source.mapped?.();
    const catalog = mapped ?? tables?.catalog;
    if (identity === undefined || catalog === undefined) return load();
    const hasView = [...found.tables].some((name) => tables?.isView(name));
    if (given.length === 0 && (hasView || (mapped === undefined && !catalog.explains(found))))
      return load();

    const tableTags = catalog.tagsOf(found.tables);
    const rows = this.rowsOf(read, tableTags);
    const tags = [...(rows ? [] : tableTags), ...given, ...(wish.handles ?? [])];
    const entry = { tags: new Set(tags), ttl: wish.ttl };
    return this.cache.query(identity + key, load, entry, rows);
  }

  /** For writes that have been committed. It never rejects. */
  async invalidate(changes: Changes, ask: Ask | undefined): Promise<void> {
    const { sweeps, changesSchema, writesTables } = changes;
    // A migration would ask after each of its statements.
    if (writesTables && !sweeps && !changesSchema) await this.tables.refresh(ask);
    const listed = this.tables.value?.catalog;
    if (changesSchema) this.tables.forget();
    const mapped = this.source.mapped?.() ?? NO_TABLES;
    const isBlind = writesTables && this.source.mapped === undefined && listed === undefined;
    if (isBlind || (sweeps && mapped.isEmpty)) return this.cache.invalidateCommitted('all');
    const [tags, rows] = changes.resolve([mapped, listed ?? NO_TABLES], this.keyedTables);
    return this.cache.invalidateCommitted(tags, rows);
  }

  /** Only PostgreSQL lists the tables of every schema that a session can switch to. */
  private get keyedTables(): Tables | undefined {
    return this.isUnsettled && this.family !== 'postgres' ? undefined : this.tables.value;
  }

  private rowsOf(read: Read, tags: string[]): RowsRead | undefined {
    const { access, found } = read;
    const keys = access && !found.opaque ? this.keyedTables?.keysOf(access) : undefined;
    if (access === undefined || keys === undefined) return undefined;
    const exist = (result: unknown): boolean =>
      (read.countRows?.(result) ?? countRows(result)) === keys.length;
    return { table: fold(access.table), tags, keys, exist };
  }

  private async identify(ask: Ask): Promise<string> {
    const { family, source } = this;
    const [question, fallback] = family ? QUESTIONS[family].session : [];
    const session =
      question &&
      (await rowsFrom(ask, question).catch((error: Error) =>
        fallback ? rowsFrom(ask, fallback) : Promise.reject(error),
      ));
    const parts: unknown[] = [source.adapter, listOptions(source.options()), session];
    if (family === 'postgres') parts.push(process.env.PGOPTIONS);
    // A path means one file on one machine, and a database in memory has not even that.
    if (family === 'sqlite') parts.push(session?.[0]?.[0] ? hostname() : randomUUID());
    return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
  }
}
