// Faults that can be put back into the built core, to show that the simulation finds them.
import { LostSockets } from '../../dist/connection/lost-sockets.js';
import { NodeLiveness } from '../../dist/connection/node-liveness.js';
import { SocketLiveness } from '../../dist/connection/socket-liveness.js';
import { MultiKeyWrites } from '../../dist/routing/multi-key-writes.js';
import { Ownership } from '../../dist/topology/ownership.js';
import { simulate } from './scenario.mjs';

const { observed } = NodeLiveness.prototype;

/** Each has the methods that it replaces, and the promise that it breaks. */
export const KNOWN_FAULTS = {
  'believe whichever node spoke last': {
    breaks: /^self-healing: .* went back/,
    owner: Ownership,
    methods: { upholds: () => true, judgeMove: () => 'follow' },
  },
  'wait on a dead socket for ever': {
    breaks: /^self-healing: after the faults/,
    owner: SocketLiveness,
    methods: { sighted() {} },
  },
  'give up a paused primary after a fixed 300 ms': {
    breaks: /^self-healing: .* lost a sound connection/,
    owner: NodeLiveness,
    methods: {
      observed(observation, ...rest) {
        observed.call(this, observation, ...rest);
        if (observation.lane === 'suspect') this.pulse = 'gone';
      },
    },
  },
  'leave a lost socket open on its node': {
    breaks: /^in order/,
    owner: LostSockets,
    methods: { add: () => false },
  },
  'let any call follow a multi-key write': {
    breaks: /^in order/,
    owner: MultiKeyWrites,
    methods: { admits: () => true },
  },
};

/** The first seed, counted from 1, that shows the fault. Nothing if none up to `limit` does. */
export async function seedThatFinds(name, limit) {
  const { breaks, owner, methods } = KNOWN_FAULTS[name];
  const sound = Object.keys(methods).map((method) => [method, owner.prototype[method]]);
  Object.assign(owner.prototype, methods);
  try {
    for (let seed = 1; seed <= limit; seed++)
      if ((await simulate(seed)).some((problem) => breaks.test(problem))) return seed;
  } finally {
    Object.assign(owner.prototype, Object.fromEntries(sound));
  }
}
