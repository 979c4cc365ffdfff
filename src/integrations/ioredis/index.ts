import { Cluster } from './cluster.js';

export { ReplyError } from '../../index.js';
export { Cluster };
export type { ScanStream, ScanStreamOptions } from './command-target.js';
export { connectRedisClient, type ConnectRedisClient } from './connect-redis.js';
export type { ClusterStatus } from './lifecycle.js';
export type { NodeClient } from './node-client.js';
export type { ClusterOptions, NodeRole, RedisOptions } from './options.js';
export type { ClusterNode } from './startup-nodes.js';
export type {
  Callback,
  ChainableCommander,
  RedisCommander,
  RedisKey,
  RedisValue,
  Result,
} from './types.js';

/** For code that says `new Redis.Cluster(…)`. */
export default { Cluster };
