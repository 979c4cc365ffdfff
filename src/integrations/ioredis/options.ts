// ioredis's options: which are mapped, which are not needed, and which are refused.
import type { ConnectionOptions } from 'node:tls';
import type { Address, ClientOptions, NodeHandle, ReadFrom } from '../../index.js';
import {
  aBoolean,
  aDuration,
  aFunction,
  anInteger,
  aString,
  checkOptions,
  isObject,
  type Rule,
  type Rules,
} from '../../option-rules.js';
import type { ScriptDefinition } from './commands.js';
import type { NodeClient } from './node-client.js';
import type { DnsLookup } from './startup-nodes.js';

/** ioredis's words for a set of nodes. */
export type NodeRole = 'master' | 'slave' | 'all';

type ReadChooser = (
  nodes: NodeClient[],
  command: { name: string },
) => NodeClient | NodeClient[] | null | undefined;

const UNNEEDED_IN_BOTH = [
  'autoPipeliningIgnoredCommands',
  'enableAutoPipelining',
  'enableReadyCheck',
  'maxRetriesPerRequest',
  'showFriendlyErrorStack',
] as const;

const UNNEEDED_IN_CLUSTER = [
  ...UNNEEDED_IN_BOTH,
  'clusterNodeRetryStrategy',
  'commandTimeoutIncludesOfflineQueue',
  'maxRedirections',
  'resolveSrv',
  'retryDelayOnClusterDown',
  'retryDelayOnFailover',
  'retryDelayOnMoved',
  'retryDelayOnTryAgain',
  'shardedSubscriberHealthCheckInterval',
  'shardedSubscribers',
  'slotsRefreshTimeout',
  'subscriberNodeRole',
] as const;

const UNNEEDED_IN_REDIS = [
  ...UNNEEDED_IN_BOTH,
  'blockingTimeout',
  'blockingTimeoutGrace',
  'clientInfoTag',
  'disableClientInfo',
  'enableOfflineQueue',
  'family',
  'host',
  'keepAlive',
  'lazyConnect',
  'maxLoadingRetryTime',
  'noDelay',
  'port',
  'protocol',
  'readOnly',
  'reconnectOnError',
  'retryStrategy',
  'skipVersionCheck',
  'socketTimeout',
] as const;

interface Hooks {
  /** Not called: the client reconnects by its own rules. */
  reconnectOnError?: ((error: Error) => unknown) | null;
  /** Not called: the client reconnects by its own rules. */
  retryStrategy?: ((times: number) => unknown) | null;
  /** Not called: the client reconnects by its own rules. */
  clusterNodeRetryStrategy?: ((times: number) => unknown) | null;
}

type Unneeded<Names extends readonly string[]> = {
  [Name in Names[number]]?: Name extends keyof Hooks ? Hooks[Name] : unknown;
};

/** The `redisOptions` of a `Cluster`. */
export interface RedisOptions extends Unneeded<typeof UNNEEDED_IN_REDIS> {
  /** The ACL user. */
  username?: string;
  /** The user's password. */
  password?: string;
  /** Options for `tls.connect`. */
  tls?: ConnectionOptions;
  /** The database number. */
  db?: number;
  /** Put before every key. */
  keyPrefix?: string;
  /** Shown in `CLIENT LIST`. */
  connectionName?: string;
  /** Milliseconds from a call to its reply. Default 5,000. */
  commandTimeout?: number;
  /** Milliseconds for one attempt of `connect()`. Default 10,000. */
  connectTimeout?: number;
  /** Milliseconds that `disconnect()` leaves for replies on their way. Default 2,000. */
  disconnectTimeout?: number;
  /** Integers in replies come as strings. */
  stringNumbers?: boolean;
  /** A write whose fate is unknown is not sent again. */
  autoResendUnfulfilledCommands?: false;
  /** Subscriptions always come back. */
  autoResubscribe?: true;
  /** Use the client's `monitor()` instead. */
  monitor?: false;
  /** Replies have their RESP2 shapes. */
  replyMapping?: 'legacy';
}

/** Options of `new Cluster()`. */
export interface ClusterOptions extends Unneeded<typeof UNNEEDED_IN_CLUSTER> {
  /** The options of every node's connections. */
  redisOptions?: RedisOptions;
  /** Where reads go. Default `'master'`. */
  scaleReads?: NodeRole | ReadChooser;
  /** Turns announced addresses into ones that this process can reach. */
  natMap?: Record<string, Address> | ((address: string) => Address | null | undefined);
  /** Put before every key. */
  keyPrefix?: string;
  /** Waits for `connect()` or a first command. */
  lazyConnect?: boolean;
  /** With `false`, a call fails at once unless `status` is `ready`. */
  enableOfflineQueue?: boolean;
  /** Resolves the host names of the startup nodes. */
  dnsLookup?: DnsLookup;
  /** Milliseconds until the next attempt to reach the cluster. Anything else ends the client. */
  clusterRetryStrategy?: ((times: number, reason?: Error) => number | null | void) | null;
  /** Milliseconds between routine refreshes of the slot map. */
  slotsRefreshInterval?: number;
  /** Scripts to define as methods, by name. */
  scripts?: Record<string, ScriptDefinition>;
  /** SRV records are not supported. */
  useSRVRecords?: false;
}

const READ_FROM: Record<NodeRole, ReadFrom> = { master: 'primary', slave: 'replica', all: 'any' };
const MIN_REFRESH_MS = 250;

const anything = (names: readonly string[]): Rules =>
  Object.fromEntries(names.map((name) => [name, ['anything', () => true]]));
const only = (value: unknown, reason: string): Rule => [
  `${String(value)}: ${reason}`,
  (given) => given === value,
];
const refused = (reason: string): Rule => [`left out: ${reason}`, () => false];
const aDelay = anInteger(0, 2 ** 31 - 1);

const REDIS_RULES: Rules = {
  username: aString,
  password: aString,
  tls: ['options for tls.connect', (value) => isObject(value) || typeof value === 'boolean'],
  db: anInteger(0),
  keyPrefix: aString,
  connectionName: aString,
  commandTimeout: aDuration,
  connectTimeout: aDelay,
  disconnectTimeout: aDelay,
  stringNumbers: aBoolean,
  autoResendUnfulfilledCommands: only(false, 'a write whose fate is unknown is not sent again'),
  autoResubscribe: only(true, 'subscriptions always follow the cluster'),
  monitor: only(false, 'connections are shared'),
  replyMapping: only('legacy', 'replies have their RESP2 shapes'),
  Connector: refused('slotwise opens its own sockets'),
  path: refused('nodes are reached over TCP'),
  sentinels: refused('a cluster does not use Sentinel'),
  ...anything(UNNEEDED_IN_REDIS),
};

const CLUSTER_RULES: Rules = {
  redisOptions: ['an object', isObject, REDIS_RULES],
  scaleReads: [
    'master, slave, all or a function',
    (value) => typeof value === 'function' || Object.keys(READ_FROM).includes(value as string),
  ],
  natMap: ['an object or a function', (value) => typeof value === 'function' || isObject(value)],
  keyPrefix: aString,
  lazyConnect: aBoolean,
  enableOfflineQueue: aBoolean,
  dnsLookup: aFunction,
  clusterRetryStrategy: aFunction,
  slotsRefreshInterval: ['a number of milliseconds', (value) => Number.isFinite(value)],
  scripts: ['an object', isObject],
  useSRVRecords: only(false, 'resolve the records first, and pass the nodes'),
  himportFieldsets: refused('connections are shared'),
  ...anything(UNNEEDED_IN_CLUSTER),
};

/** To ioredis, `null` mostly means that an option is not set. */
function withoutNulls<Options>(options: Options): Options {
  if (!isObject(options)) return options;
  const entries = Object.entries(options).filter(([, value]) => value !== null);
  return Object.fromEntries(entries) as Options;
}

/** Checks the options, and gives a copy that shows the defaults that libraries read. */
export function readOptions(given: ClusterOptions): ClusterOptions {
  const options = withoutNulls(given);
  if (typeof options === 'object' && options !== null)
    options.redisOptions = withoutNulls(options.redisOptions ?? {});
  checkOptions(options, CLUSTER_RULES, 'Cluster');
  if (given.clusterRetryStrategy === null) options.clusterRetryStrategy = null;
  options.keyPrefix ||= options.redisOptions?.keyPrefix;
  options.scaleReads ??= 'master';
  options.enableOfflineQueue ??= true;
  return options;
}

export function natMapped(
  { natMap }: ClusterOptions,
  { host, port }: Address,
): Address | undefined {
  const key = `${host}:${port}`;
  const target = typeof natMap === 'function' ? natMap(key) : natMap?.[key];
  return target ? { host: target.host, port: target.port } : undefined;
}

function readFromOf(
  { scaleReads = 'master' }: ClusterOptions,
  nodeOf: (handle: NodeHandle) => NodeClient,
): ReadFrom {
  if (typeof scaleReads !== 'function') return READ_FROM[scaleReads];
  return (handles, { command }) => {
    const nodes = handles.map(nodeOf);
    const chosen = [scaleReads(nodes, { name: command.toLowerCase() }) ?? []].flat();
    return handles[nodes.indexOf(chosen[Math.floor(Math.random() * chosen.length)])];
  };
}

export function toClientOptions(
  options: ClusterOptions,
  nodeOf: (handle: NodeHandle) => NodeClient,
): ClientOptions {
  const { redisOptions: redis = {}, slotsRefreshInterval: interval } = options;
  return {
    username: redis.username,
    password: redis.password,
    tls: redis.tls,
    database: redis.db,
    // BullMQ puts its users' text here, and the server takes no spaces.
    name: redis.connectionName?.replace(/[^!-~]/g, '_') || undefined,
    timeout: redis.commandTimeout,
    bigint: redis.stringNumbers,
    keyPrefix: options.keyPrefix,
    readFrom: readFromOf(options, nodeOf),
    mapAddress: options.natMap && ((announced) => natMapped(options, announced)),
    refreshInterval:
      interval === undefined || interval <= 0 ? undefined : Math.max(interval, MIN_REFRESH_MS),
  };
}
