export type { Batch } from './client/batch.js';
export { Client, createClient } from './client/client.js';
export type { ClientCacheStats } from './client/client-cache/client-cache.js';
export type { ClientEvents } from './client/core.js';
export type { NodeStats, Stats } from './client/health.js';
export type { MonitoredCommand } from './client/monitor-line.js';
export type { NodeHandle, Role } from './client/node-handle.js';
export type {
  AddressMap,
  CallOptions,
  ClientCacheOptions,
  ClientOptions,
  ReadChooser,
  ReadFrom,
  SentinelOptions,
} from './client/options.js';
export type { Gap, Listener, Message, Subscription } from './client/pubsub/subscription.js';
export type { KeyScanOptions, ScanOptions } from './client/scan/iterators.js';
export type { LuaScript } from './client/script.js';
export type { RingMember, Seed } from './seeds.js';
export type { Commands } from './commands/types/index.js';
export type { ConsumerInfo, GroupInfo, StreamEntry, StreamInfo } from './commands/types/streams.js';
export type { Key, Value } from './commands/types/values.js';
export type { Address } from './address.js';
export type { Credentials, CredentialsProvider } from './connection/credentials.js';
export type { NodeState } from './connection/node-liveness.js';
export type { CallTrace, ConnectTrace, RedirectMessage, RetryMessage } from './diagnostics.js';
export { PartialFailureError, ReplyError, SlotwiseError, UnsafeIntegerError } from './errors.js';
export type { ErrorCode, FailedPart, Outcome } from './errors.js';
export { keySlot } from './topology/key-slot.js';
