import { invalidArgument } from '../../errors.js';
import type { Cache } from '../cache/cache.js';
import { entryOptionsOf, type EntryOptions } from '../cache/options.js';
import { queryKey } from '../cache/query-key.js';
import { mayChangeAnything, scan, type Scan } from '../sql/scan.js';
import { Session } from '../sql/session.js';
import { catalogOf } from './catalog.js';
import type { Model, QueryOptions, Row, Sequelize, Sql, Transaction } from './internals.js';

/** Marks a query whose rows are wanted as the driver gave them. */
const ROWS_ONLY = Symbol('slotwise.rowsOnly');

/** The defaults that `query` would fill in, for a result that is built without it. */
function withDefaults(options: QueryOptions): QueryOptions {
  const model = options.model ?? (options.instance?.constructor as Model | undefined);
  return {
    ...options,
    model,
    type: options.type ?? (model || options.nest || options.plain ? 'SELECT' : 'RAW'),
    ...(model === undefined && { raw: true }),
    ...(options.mapToModel === true && { fieldMap: model?.fieldAttributeMap }),
  };
}

/** Stands in for `sequelize.query`, through which every statement passes. Hooks miss some. */
export class CachedQueries {
  private readonly send: Sequelize['query'];
  /** For what runs outside Sequelize's transactions. */
  private readonly pool: Session;
  /** The tables that each outermost transaction has written. */
  private readonly uncommitted: WeakMap<Transaction, Set<string>> = new WeakMap();

  constructor(
    private readonly sequelize: Sequelize,
    private readonly cache: Cache,
  ) {
    this.pool = new Session(cache);
    this.send = sequelize.query.bind(sequelize);
  }

  install(): void {
    this.sequelize.query = (sql, options) => this.query(sql, options);
    this.sequelize.addHook('beforeQuery', (options, query) => {
      if (options[ROWS_ONLY]) query.handleSelectQuery = (rows) => rows;
    });
  }

  /** It sends without awaiting first, as Sequelize relies on a statement keeping its turn. */
  private async query(sql: Sql, given?: QueryOptions): Promise<unknown> {
    const { sequelize } = this;
    const text = typeof sql === 'string' ? sql : sql?.query;
    const send = (): Promise<unknown> => this.send(sql, given);
    if (typeof text !== 'string') return send();

    const options = withDefaults({ ...sequelize.options.query, ...given });
    const entry = entryOptionsOf(options.cache);
    if (entry === undefined && !mayChangeAnything(text)) return send();
    const found = scan(text, sequelize.getDialect());
    const written = found.writes ? catalogOf(sequelize).tagsWrittenBy(found) : [];
    const transaction = this.outermostTransaction(options);

    if (transaction !== undefined) {
      const tables = this.uncommitted.get(transaction) ?? new Set<string>();
      this.uncommitted.set(transaction, tables);
      for (const table of written) tables.add(table);
      // Not in afterCommit: an earlier hook of the user's would read old rows, or throw before ours.
      return found.leavesOpen === undefined
        ? send()
        : this.pool.write([...tables], undefined, send);
    }
    if (!found.onlyReads) return this.pool.write(written, found.leavesOpen, send);
    if (entry === undefined || options.type !== 'SELECT' || options.lock) return send();
    return this.read(sql, options, found, entry, send);
  }

  private outermostTransaction(options: QueryOptions): Transaction | undefined {
    let { transaction } = options;
    if (transaction === undefined)
      transaction = this.sequelize.constructor._cls?.get('transaction');
    while (transaction?.parent) transaction = transaction.parent;
    return transaction || undefined;
  }

  private async read(
    sql: Sql,
    options: QueryOptions,
    found: Scan,
    { tags: given = [], ttl }: EntryOptions,
    uncached: () => Promise<unknown>,
  ): Promise<unknown> {
    const { sequelize } = this;
    const tags = [...given];
    const catalog = catalogOf(sequelize);
    const key = catalog.explains(found) || tags.length > 0 ? this.keyOf(sql, options) : undefined;
    if (key === undefined) return uncached();

    // From the primary, since a lagging replica would put an overwritten row back.
    const load = (): Promise<unknown> =>
      this.send(sql, { ...options, useMaster: true, transaction: null, [ROWS_ONLY]: true });
    const entry = { tags: [...new Set([...catalog.tagsOf(found.tables), ...tags])], ttl };
    const rows = await this.pool.read(key, entry, load);
    const query = new sequelize.dialect.Query(null, sequelize, { ...options, logging: false });
    return query.handleSelectQuery((rows as Row[]).map((row) => ({ ...row })));
  }

  /** All that decides which rows come back, and what their columns are called. */
  private keyOf(sql: Sql, options: QueryOptions): string | undefined {
    const { config, options: defaults } = this.sequelize;
    const parts = [
      ['sequelize', config.database, options.searchPath ?? defaults.searchPath],
      [sql, options.bind, options.replacements],
      [options.model?.name, options.raw, options.aliasesMapping],
    ];
    return (
      queryKey(parts) ??
      this.cache.report(
        invalidArgument('A query was not cached, since a bound value is not plain data.'),
      )
    );
  }
}
