// The parts that a first GET does not need. Each `require` is a literal, so bundlers follow it.
/* eslint-disable @typescript-eslint/no-require-imports */
import type * as Json from '../commands/json.js';
import { once } from '../once.js';
import type * as Batch from './batch.js';
import type * as ClientCache from './client-cache/client-cache.js';
import type * as Describe from './describe.js';
import type * as Monitor from './monitor.js';
import type * as Hub from './pubsub/hub.js';
import type * as ReadPolicy from './read-policy.js';
import type * as RingMembers from './ring-members.js';
import type * as ClusterScan from './scan/cluster-scan.js';
import type * as Iterators from './scan/iterators.js';
import type * as Script from './script.js';
import type * as Tracing from './tracing.js';
import type * as Watch from './watch.js';

export const onDemand = {
  batch: once(() => require('./batch.js') as typeof Batch),
  clientCache: once(() => require('./client-cache/client-cache.js') as typeof ClientCache),
  clusterScan: once(() => require('./scan/cluster-scan.js') as typeof ClusterScan),
  describe: once(() => require('./describe.js') as typeof Describe),
  hub: once(() => require('./pubsub/hub.js') as typeof Hub),
  iterators: once(() => require('./scan/iterators.js') as typeof Iterators),
  json: once(() => require('../commands/json.js') as typeof Json),
  monitor: once(() => require('./monitor.js') as typeof Monitor),
  readPolicy: once(() => require('./read-policy.js') as typeof ReadPolicy),
  ringMembers: once(() => require('./ring-members.js') as typeof RingMembers),
  script: once(() => require('./script.js') as typeof Script),
  tracing: once(() => require('./tracing.js') as typeof Tracing),
  watch: once(() => require('./watch.js') as typeof Watch),
};
