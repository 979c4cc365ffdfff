// The router's parts that a first GET does not need. See `client/on-demand.ts`.
/* eslint-disable @typescript-eslint/no-require-imports */
import { once } from '../once.js';
import type * as Broadcast from './broadcast.js';
import type * as FanOut from './fan-out.js';
import type * as Refusals from './refusals.js';
import type * as Session from './session.js';
import type * as Trials from './trials.js';

export const onDemand = {
  broadcast: once(() => require('./broadcast.js') as typeof Broadcast),
  fanOut: once(() => require('./fan-out.js') as typeof FanOut),
  refusals: once(() => require('./refusals.js') as typeof Refusals),
  session: once(() => require('./session.js') as typeof Session),
  trials: once(() => require('./trials.js') as typeof Trials),
};
