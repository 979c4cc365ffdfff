// The options of `new Redis()`, under ioredis's names.
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { Address } from '../../../index.js';
import type { ScriptDefinition } from '../script.js';

/** Gives the milliseconds until the next attempt. Anything but a number means to give up. */
export type RetryStrategy = ((times: number) => unknown) | null | undefined;

/** Gives `true` or 1 to reconnect after an error reply, and 2 to send the command again too. */
export type ReconnectOnError = (error: Error) => unknown;

/** Turns announced addresses, as `host:port`, into ones that this process can reach. */
export type NatMap = Record<string, Address> | ((address: string) => Address | null | undefined);

/** Where a sentinel listens. */
export interface SentinelAddress {
  /** Default `localhost`. */
  host: string;
  /** Default 26379. */
  port: number;
  /** 4 or 6, to use only that IP version. */
  family?: number;
}

/** A replica, as a sentinel describes it. */
export interface SentinelReplica {
  /** Its host. */
  ip: string;
  /** Its port, as text. */
  port: string;
  /** Its state, in words that commas separate. */
  flags?: string;
}

type RankedReplica = Pick<SentinelReplica, 'ip' | 'port'> & { prio?: number };

/** Opens a `Redis`'s socket in place of the built-in way. */
export interface Connector {
  /** Gives a socket, which may still be connecting. */
  connect(emit: (event: string, error: Error) => void): Promise<Socket>;
  /** Whether a server with these fields in INFO will do. */
  check?(info: Record<string, string>): boolean;
  /** Called when the client closes its socket. */
  disconnect?(): void;
}

/** Options that say where one server is. */
export interface StandaloneConnectionOptions {
  /** Default `localhost`. */
  host?: string | undefined;
  /** Default 6379. */
  port?: number | undefined;
  /** 4 or 6, to use only that IP version. */
  family?: number | undefined;
  /** A unix socket, in place of `host` and `port`. */
  path?: string | undefined;
  /** Options for `tls.connect`. */
  tls?: ConnectionOptions | undefined;
  /** Milliseconds that `disconnect()` leaves for replies on their way. Default 2,000. */
  disconnectTimeout?: number | undefined;
}

/** Options for a server that sentinels name. */
export interface SentinelConnectionOptions {
  /** The sentinels to ask. */
  sentinels?: Partial<SentinelAddress>[] | undefined;
  /** The name of their group. */
  name?: string | undefined;
  /** Which server to use. `slave-master` takes the primary if no replica is well. */
  role?: 'master' | 'slave' | 'slave-master' | undefined;
  /** The replicas to try first, the lowest `prio` before the others, or a function that picks one. */
  preferredSlaves?:
    | RankedReplica
    | RankedReplica[]
    | ((replicas: SentinelReplica[]) => SentinelReplica | null | undefined)
    | undefined;
  /** The ACL user on the sentinels. */
  sentinelUsername?: string | undefined;
  /** The password on the sentinels. */
  sentinelPassword?: string | undefined;
  /** Options for `tls.connect`, for the sentinels. */
  sentinelTLS?: ConnectionOptions | undefined;
  /** Uses `tls` for the server that the sentinels name. */
  enableTLSForSentinelMode?: boolean | undefined;
  /** Milliseconds for a sentinel's answer. Default: `connectTimeout`. */
  sentinelCommandTimeout?: number | undefined;
  /** When to ask again after no sentinel has answered. */
  sentinelRetryStrategy?: RetryStrategy;
  /** When `failoverDetector` reconnects to a sentinel. Default: after a minute. */
  sentinelReconnectStrategy?: RetryStrategy;
  /** How many sentinels `failoverDetector` listens to. Default 10. */
  sentinelMaxConnections?: number | undefined;
  /** Reconnects as soon as a sentinel announces a new primary. */
  failoverDetector?: boolean | undefined;
  /** Also uses the sentinels that the given ones know of. Default `true`. */
  updateSentinels?: boolean | undefined;
  /** Turns announced addresses into ones that this process can reach. */
  natMap?: NatMap | undefined;
}

/** Options that hold wherever the server is. */
export interface CommonRedisOptions {
  /** The ACL user. */
  username?: string | undefined;
  /** The user's password. */
  password?: string | undefined;
  /** The database number. */
  db?: number | undefined;
  /** Put before every key. */
  keyPrefix?: string | undefined;
  /** Shown in `CLIENT LIST`. */
  connectionName?: string | undefined;
  /** Leaves the library's name out of `CLIENT LIST`. */
  disableClientInfo?: boolean | undefined;
  /** Shown after the library's name in `CLIENT LIST`. */
  clientInfoTag?: string | undefined;
  /** The RESP version. Default 3, or 2 on a `Cluster` and on a server that has no other. */
  protocol?: number | undefined;
  /** With `resp3`, maps come as objects and doubles as numbers. Default `legacy`. */
  replyMapping?: 'legacy' | 'resp3' | undefined;
  /** Integers in replies come as strings. */
  stringNumbers?: boolean | undefined;
  /** Sends READONLY, so that a cluster's replica serves reads. */
  readOnly?: boolean | undefined;
  /** Waits for `connect()` or a first command. */
  lazyConnect?: boolean | undefined;
  /** With `false`, a call fails at once unless `status` is `ready`. */
  enableOfflineQueue?: boolean | undefined;
  /** Waits with `ready` until the server has loaded its data. Default `true`. */
  enableReadyCheck?: boolean | undefined;
  /** The most milliseconds between two looks at a server that is loading. Default 10,000. */
  maxLoadingRetryTime?: number | undefined;
  /** When to reconnect. Default: after 50 ms, doubling up to 5 s, plus up to 200 ms at random. */
  retryStrategy?: RetryStrategy;
  /** Waiting calls fail after this many failed reconnections. Default 20. With `null` they never do. */
  maxRetriesPerRequest?: number | null | undefined;
  /** Decides whether an error reply is a reason to reconnect. */
  reconnectOnError?: ReconnectOnError | null | undefined;
  /** Subscribes again after a reconnection. Default `true`. */
  autoResubscribe?: boolean | undefined;
  /** Sends unanswered reads again after a reconnection. Default `true`. Writes never are. */
  autoResendUnfulfilledCommands?: boolean | undefined;
  /** Milliseconds to open a socket. Default 10,000. */
  connectTimeout?: number | undefined;
  /** Milliseconds from a call to its reply. Default: none, or 5,000 on a `Cluster`. */
  commandTimeout?: number | undefined;
  /** Milliseconds of silence, while a reply is due, after which it reconnects. */
  socketTimeout?: number | undefined;
  /** Milliseconds after which a command that blocks without a limit gives `null`. */
  blockingTimeout?: number | undefined;
  /** With `blockingTimeout`, the milliseconds past a command's own limit. Default 100. */
  blockingTimeoutGrace?: number | undefined;
  /** Milliseconds before TCP probes an idle socket. Default 30,000. */
  keepAlive?: number | undefined;
  /** Turns Nagle's algorithm off. Default `true`. */
  noDelay?: boolean | undefined;
  /** Enters monitor mode. `monitor()` sets it on a duplicate. */
  monitor?: boolean | undefined;
  /** Gives each error the stack of its call, at a cost to every call. */
  showFriendlyErrorStack?: boolean | undefined;
  /** Scripts to define as methods, by name. */
  scripts?: Record<string, ScriptDefinition> | undefined;
  /** A class that opens the socket. It is given the options. */
  Connector?: (new (options: never) => Connector) | undefined;
  /** Not needed: all calls of a turn share one write. */
  enableAutoPipelining?: boolean | undefined;
  /** Not needed: no call waits for an earlier one's reply. */
  autoPipeliningIgnoredCommands?: string[] | undefined;
  /** It does not register for these, so `enabled` is refused. */
  maintNotifications?: 'auto' | 'disabled' | undefined;
  /** BullMQ reads it. */
  skipVersionCheck?: boolean | undefined;
}

/** Options as a client holds them, once it has read and checked them. */
export interface CheckedOptions
  extends CommonRedisOptions, SentinelConnectionOptions, StandaloneConnectionOptions {}

/** A `Cluster` has always taken any value for these, such as text from the environment. */
type Untyped =
  | 'autoPipeliningIgnoredCommands'
  | 'blockingTimeout'
  | 'blockingTimeoutGrace'
  | 'clientInfoTag'
  | 'disableClientInfo'
  | 'enableAutoPipelining'
  | 'enableOfflineQueue'
  | 'enableReadyCheck'
  | 'family'
  | 'host'
  | 'keepAlive'
  | 'lazyConnect'
  | 'maxLoadingRetryTime'
  | 'maxRetriesPerRequest'
  | 'noDelay'
  | 'port'
  | 'protocol'
  | 'readOnly'
  | 'showFriendlyErrorStack'
  | 'skipVersionCheck'
  | 'socketTimeout';

/** Options of `new Redis()`, and the `redisOptions` of a `Cluster`. */
export interface RedisOptions
  extends Omit<CheckedOptions, Untyped>, Partial<Record<Untyped, unknown>> {}
