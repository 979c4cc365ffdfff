import { setTimeout as pause } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { invalidArgument } from '../errors.js';
import { createClient } from '../index.js';
import { Roster } from '../operations/survey/roster.js';
import { Sampler, type NodeSample } from '../operations/survey/sampler.js';
import { ExitCode, onInterrupt, type Command, type Invocation } from './command.js';
import { readTarget } from './target.js';
import { formatBytes, formatCount, orDash, paint, printable, table } from './terminal.js';

const [MIN_INTERVAL_MS, MAX_INTERVAL_MS] = [100, 3_600_000];
/** Shorter than for other commands, since one frozen node holds up each sample this long. */
const TIMEOUT_MS = 2000;
const [HOME, CLEAR_LINE, CLEAR_REST] = ['\x1b[H', '\x1b[K', '\x1b[J'];
const HEADER = [
  'Address',
  'Role',
  'Calls/s',
  'Memory',
  'Clients',
  'Lag',
  'Moving',
  'Hot slots',
  '',
];

function rowOf(node: NodeSample): string[] {
  const { importing = 0, migrating = 0 } = node.migrations ?? {};
  const moving = [importing > 0 && `${importing} in`, migrating > 0 && `${migrating} out`];
  return [
    printable(node.address),
    node.role,
    orDash(node.callsPerSecond, formatCount),
    orDash(node.memoryBytes, formatBytes),
    orDash(node.clients, formatCount),
    orDash(node.lagBytes, formatBytes),
    moving.filter(Boolean).join(', ') || '-',
    node.hotSlots?.map(({ slot }) => slot).join(' ') || '-',
    node.failure === null ? '' : paint('red', printable(node.failure)),
  ];
}

function formatSample(time: Date, nodes: NodeSample[]): string {
  const calls = nodes.reduce((sum, node) => sum + (node.callsPerSecond ?? 0), 0);
  const title = `${time.toTimeString().slice(0, 8)}  ${nodes.length} nodes, ${formatCount(calls)} calls/s`;
  return `${title}\n\n${table([HEADER, ...nodes.map(rowOf)])}\n`;
}

/** Draws over the last sample. What does not fit is cut, since the screen would scroll. */
function redraw(text: string): void {
  const [columns, rows] = [process.stdout.columns || Infinity, process.stdout.rows || Infinity];
  const all = text.trimEnd().split('\n');
  const lines =
    all.length < rows ? all : [...all.slice(0, rows - 2), `and ${all.length - rows + 2} more`];
  const fitted = lines.map((line) => {
    const plain = stripVTControlCharacters(line);
    return plain.length < columns ? line : plain.slice(0, columns - 1);
  });
  process.stdout.write(`${HOME}${fitted.join(`${CLEAR_LINE}\n`)}${CLEAR_LINE}\n${CLEAR_REST}`);
}

async function top(invocation: Invocation): Promise<ExitCode> {
  const interval = invocation.number('interval') ?? 1000;
  if (interval < MIN_INTERVAL_MS || interval > MAX_INTERVAL_MS)
    throw invalidArgument(`--interval takes ${MIN_INTERVAL_MS} to ${MAX_INTERVAL_MS} ms.`);
  const samples = invocation.number('samples') ?? Infinity;
  const { seeds, options } = await readTarget(invocation.args[0], invocation.access);
  const redis = createClient(seeds, { ...options, timeout: options.timeout ?? TIMEOUT_MS });
  const sampler = new Sampler(new Roster(redis));
  const isLive = process.stdout.isTTY && process.env.TERM !== 'dumb' && !invocation.has('json');
  const signal = onInterrupt();
  // A reader that has gone, as `head` does, ends it.
  let hasReader = true;
  process.stdout.on('error', () => (hasReader = false));
  try {
    for (let taken = 1; taken <= samples && hasReader && !signal.aborted; taken++) {
      const [time, dueAt] = [new Date(), performance.now() + interval];
      const nodes = await sampler.sample();
      if (isLive) redraw(formatSample(time, nodes));
      else invocation.print({ time, nodes }, () => formatSample(time, nodes));
      const rest = Math.max(0, dueAt - performance.now());
      if (taken < samples) await pause(rest, undefined, { signal }).catch(() => {});
    }
  } finally {
    redis.destroy();
  }
  return ExitCode.Done;
}

export const topCommand: Command = {
  name: 'top',
  args: ['SEED'],
  summary: 'Watch each node’s load, live',
  example: 'top 10.0.0.1:6379',
  flags: {
    interval: { value: 'MS', help: 'Between samples (1000)' },
    samples: { value: 'N', help: 'Stop after this many' },
  },
  run: top,
};
