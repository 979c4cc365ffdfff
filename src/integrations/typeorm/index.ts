import { invalidArgument } from '../../errors.js';
import type { Client } from '../../index.js';
import { toCache, type Cache } from '../cache/cache.js';
import type { CacheOptions } from '../cache/options.js';
import { Catalog } from '../sql/catalog.js';
import { tagOfId } from '../sql/read.js';
import { Session } from '../sql/session.js';
import type { DataSource, EntityMetadata, QueryResultCache } from './types.js';
import { WatchedRunner, type Source } from './watched-runner.js';

export { cacheTags } from '../sql/read.js';

function catalogOf(entities: EntityMetadata[]): Catalog {
  return new Catalog(
    entities
      .filter(({ tableType }) => tableType !== 'view')
      .map(({ tableName, foreignKeys }) => ({
        name: tableName,
        references: foreignKeys.map((key) => ({
          table: key.referencedEntityMetadata.tableName,
          columns: key.referencedColumnNames,
        })),
      })),
  );
}

function watchRunners(dataSource: DataSource, cache: Cache): WeakMap<object, WatchedRunner> {
  const { driver } = dataSource;
  // Each initialize() makes a new list.
  const catalogs = new WeakMap<EntityMetadata[], Catalog>();
  const source: Source = {
    cache,
    pool: new Session(cache),
    dialect: dataSource.options.type,
    database: () => driver.database,
    catalog(): Catalog {
      const entities = dataSource.entityMetadatas;
      if (!catalogs.has(entities)) catalogs.set(entities, catalogOf(entities));
      return catalogs.get(entities)!;
    },
  };
  const watched = new WeakMap<object, WatchedRunner>();
  const createQueryRunner = driver.createQueryRunner.bind(driver);
  driver.createQueryRunner = (...args) => {
    const runner = createQueryRunner(...args);
    // SQLite has only one.
    if (!watched.has(runner)) watched.set(runner, new WatchedRunner(runner, source));
    return runner;
  };
  return watched;
}

function provide(dataSource: DataSource, cache: Cache): QueryResultCache {
  if (typeof dataSource?.driver?.createQueryRunner !== 'function')
    throw invalidArgument('Give typeormCache(redis) to a DataSource, as cache.provider.');
  if (!('initialize' in dataSource))
    throw invalidArgument('typeormCache supports TypeORM 0.3 and 1.');
  const { options } = dataSource;
  if (options.type === 'mongodb') throw invalidArgument('typeormCache needs an SQL database.');
  // TypeORM's default of one second cannot be told from a query that asks for one second.
  if (options.cache?.duration === undefined)
    Reflect.set(options, 'cache', { ...options.cache, duration: Infinity });

  const watched = watchRunners(dataSource, cache);
  const nothing = async (): Promise<void> => {};
  return {
    connect: nothing,
    // The client is the user's to close.
    disconnect: nothing,
    synchronize: nothing,
    // Always a miss to TypeORM, which then calls the runner.
    getFromCache(query, runner): Promise<undefined> {
      watched.get(runner!)?.announced.push(query);
      return Promise.resolve(undefined);
    },
    storeInCache: nothing,
    isExpired: () => true,
    clear: () => cache.clear(),
    remove: (identifiers) => cache.invalidate(identifiers.map(tagOfId)),
  };
}

/** The `cache.provider` of a TypeORM data source. Writes through it invalidate their tables. */
export function typeormCache<S, N>(
  source: Client<S, N> | Cache,
  options?: CacheOptions,
): (dataSource: object) => QueryResultCache {
  const cache = toCache(source, options);
  return (dataSource) => provide(dataSource as DataSource, cache);
}
