// The parts of Sequelize 6 that the adapter uses. Several are missing from its own declarations.

export type Row = Record<string, unknown>;
export type TableName = string | { tableName: string };

export interface Model {
  name: string;
  tableName: string;
  fieldAttributeMap?: Record<string, string>;
  rawAttributes: Record<string, { references?: { model?: TableName; key?: string } }>;
}

export interface Transaction {
  /** Set for a savepoint. */
  parent?: Transaction;
}

export type Sql = string | { query: string; values?: unknown; bind?: unknown };

export interface QueryOptions {
  [name: string | symbol]: unknown;
  model?: Model;
  instance?: { constructor: unknown };
  transaction?: Transaction | null;
}

export interface Query {
  /** Turns the driver's rows into what the caller asked for: instances, includes and all. */
  handleSelectQuery(rows: Row[]): unknown;
}

export interface Sequelize {
  constructor: {
    version?: string;
    _cls?: { get(name: 'transaction'): Transaction | null | undefined };
  };
  config: object;
  options: { query?: QueryOptions; [name: string]: unknown };
  models: Record<string, Model>;
  dialect: { Query: new (connection: null, owner: Sequelize, options: QueryOptions) => Query };
  getDialect(): string;
  query(sql: Sql, options?: QueryOptions): Promise<unknown>;
  addHook(name: 'beforeQuery', hook: (options: QueryOptions, query: Query) => void): unknown;
}
