import { isObject } from '../../option-rules.js';
import type { Cache } from '../cache/cache.js';
import { entryOptionsOf } from '../cache/options.js';
import { mayChangeAnything, scan } from '../sql/scan.js';
import { Session } from '../sql/session.js';
import { snapshot } from './arguments.js';
import { Schema, type DataModel } from './schema.js';

/** The operations that can be cached. Any other on a model counts as a write. */
export const READS = [
  'findUnique',
  'findUniqueOrThrow',
  'findFirst',
  'findFirstOrThrow',
  'findMany',
  'count',
  'aggregate',
  'groupBy',
] as const;

interface Request {
  model?: string;
  action: string;
  args?: Record<string, unknown>;
  /** The relations of a fluent call, which arrives as its parent's query. */
  dataPath: string[];
  transaction?: { kind: 'itx' | 'batch'; id: string };
}

/** The parts of Prisma's client that the adapter relies on. */
export interface PrismaClient {
  _clientVersion?: string;
  $extends(extension: object): unknown;
  _originalClient: PrismaClient;
  _runtimeDataModel: DataModel;
  _engineConfig: { inlineSchema: string; activeProvider?: string };
  _globalOmit: unknown;
  _extensions: {
    getAllComputedFields(model: string): Record<string, { needs: string[] }> | undefined;
  };
  _executeRequest: (this: PrismaClient, request: Request) => Promise<unknown>;
  _engine: {
    transaction: (action: string, headers: unknown, info: { id: string }) => Promise<unknown>;
  };
}

/** The tables that each open interactive transaction has written. Savepoints share its id. */
type Transactions = Map<string, { depth: number; written: Set<string> }>;

function watchTransactions({ _engine: engine }: PrismaClient, cache: Cache): Transactions {
  const open: Transactions = new Map();
  const send = engine.transaction.bind(engine);
  engine.transaction = async (action, headers, info) => {
    if (action === 'start') {
      const started = (await send(action, headers, info)) as { id: string };
      const transaction = open.get(started.id) ?? { depth: 0, written: new Set() };
      transaction.depth++;
      open.set(started.id, transaction);
      return started;
    }
    try {
      return await send(action, headers, info);
    } finally {
      // Also after an error: a commit whose reply was lost may have happened.
      const transaction = open.get(info.id);
      if (transaction !== undefined && --transaction.depth === 0) {
        open.delete(info.id);
        await cache.invalidateCommitted(transaction.written);
      }
    }
  };
  return open;
}

/** The text of a raw query: the first argument of an `Unsafe` method, or a template's. */
function sqlOf(args: unknown): string {
  const sql: unknown = Array.isArray(args) ? args[0] : isObject(args) && args.sql;
  return typeof sql === 'string' ? sql : '';
}

/** What, apart from the arguments, decides the columns that this client selects. */
function selectionOf(client: PrismaClient, models: Set<string>): unknown {
  const needs = [...models].map((model) =>
    Object.entries(client._extensions.getAllComputedFields(model) ?? {}).map(([name, field]) => [
      name,
      field.needs,
    ]),
  );
  return [client._globalOmit, needs];
}

/**
 * Hooks in beneath all extensions. A query extension would miss writes through the unextended client,
 * and would make its key before a later extension adds, say, a tenant's filter.
 */
export function intercept(root: PrismaClient, cache: Cache): void {
  const schema = new Schema(root._runtimeDataModel, root._engineConfig.inlineSchema);
  const transactions = watchTransactions(root, cache);
  const catalog = schema.catalog();
  const pool = new Session(cache);
  const execute = root._executeRequest;

  async function read(client: PrismaClient, model: string, request: Request): Promise<unknown> {
    const { cache: argument, ...args } = request.args ?? {};
    const options = entryOptionsOf(argument);
    const load = (args: Request['args']): Promise<unknown> =>
      execute.call(client, { ...request, args });
    if (options === undefined || request.transaction !== undefined) return load(args);

    const { models, tables, complete } = schema.readBy(model, args);
    const tags = [...(options.tags ?? [])];
    if (!complete && tags.length === 0) return load(args);
    const query = snapshot(args, [
      model,
      request.action,
      request.dataPath,
      selectionOf(client, models),
    ]);
    if (query === undefined) return load(args);
    return pool.read(query.key, { tags: [...tables, ...tags], ttl: options.ttl }, () =>
      load(query.args),
    );
  }

  async function write(
    client: PrismaClient,
    request: Request,
    tables: string[],
    leavesOpen?: boolean,
  ): Promise<unknown> {
    const { transaction } = request;
    const run = (): Promise<unknown> => execute.call(client, request);
    // The requests of a batch transaction settle only after its commit.
    if (transaction?.kind !== 'itx') return pool.write(tables, leavesOpen, run);
    try {
      return await run();
    } finally {
      const open = transactions.get(transaction.id);
      if (open === undefined) await cache.invalidateCommitted(tables);
      else for (const table of tables) open.written.add(table);
    }
  }

  function raw(client: PrismaClient, request: Request): Promise<unknown> {
    const sql = sqlOf(request.args);
    if (!mayChangeAnything(sql)) return execute.call(client, request);
    const found = scan(sql, root._engineConfig.activeProvider);
    return write(client, request, catalog.tagsWrittenBy(found), found.leavesOpen);
  }

  root._executeRequest = function (request) {
    const { model, action, args } = request;
    if (model === undefined) return raw(this, request);
    if (!(READS as readonly string[]).includes(action))
      return write(this, request, schema.writtenBy(model, action, args ?? {}));
    return isObject(args) && 'cache' in args
      ? read(this, model, request)
      : execute.call(this, request);
  };
}
