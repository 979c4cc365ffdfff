import { createHash } from 'node:crypto';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { invalidArgument, quote, SlotwiseError } from '../errors.js';
import { createClient, type Client } from '../index.js';
import { removeCheckpoint } from '../operations/copy/checkpoint.js';
import { Copy, type ExistingRule } from '../operations/copy/copy.js';
import { countLeftovers, deleteLeftovers } from '../operations/copy/prune.js';
import { Side } from '../operations/copy/side.js';
import { Sides } from '../operations/copy/sides.js';
import { verify } from '../operations/copy/verify.js';
import type { WalkOptions } from '../operations/copy/walk.js';
import { ExitCode, onInterrupt, type Command, type Invocation } from './command.js';
import { confirm, YES_FLAG } from './confirm.js';
import { formatReport, reportOf } from './copy-report.js';
import { ProgressDisplay } from './progress.js';
import { readTarget } from './target.js';
import { formatCount } from './terminal.js';

const RULES: string[] = ['skip', 'replace', 'fail'];
/** A call waits behind up to 16 MiB of others. */
const TIMEOUT_MS = 30_000;

async function clientFor(invocation: Invocation, name: 'FROM' | 'TO'): Promise<Client> {
  const { args, access } = invocation;
  const seed = args[name === 'FROM' ? 0 : 1];
  const isSecure = (text: string): boolean => /^(redis|valkey)s\b/i.test(text);
  // The two sides seldom share a login, so each may bring its own.
  const hasLogin = seed.includes('@');
  const { seeds, options } = await readTarget(seed, {
    username: hasLogin ? undefined : access.username,
    password: process.env[`SLOTWISE_${name}_PASSWORD`] || (hasLogin ? undefined : access.password),
    tls: invocation.has('tls') || isSecure(seed) || !args.some(isSecure) ? access.tls : undefined,
    timeout: access.timeout ?? TIMEOUT_MS,
  });
  return createClient(seeds, options);
}

/** The same for each run of one copy. */
function checkpointFile({ from, to }: Sides, ...rules: unknown[]): string {
  const sides = [from, to].map(({ topology: { settings } }) => [
    settings.seeds,
    settings.group,
    settings.ring,
    settings.database,
  ]);
  const digest = createHash('sha256')
    .update(JSON.stringify([sides, rules]))
    .digest('hex');
  const folder = process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state');
  return join(folder, 'slotwise', `copy-${digest.slice(0, 32)}.json`);
}

async function warnOfOtherDatabases({ from }: Sides, display: ProgressDisplay): Promise<void> {
  const others = [...new Set((await from.reports('keyspace')).flatMap(Object.keys))].filter(
    (name) => /^db\d+$/.test(name) && name !== `db${from.topology.settings.database}`,
  );
  if (others.length > 0)
    display.say(
      `FROM also has keys in ${others.join(', ')}. Each database needs a copy of its own.`,
    );
}

async function copyKeys(
  invocation: Invocation,
  sides: Sides,
  options: WalkOptions,
): Promise<ExitCode> {
  const existing = (invocation.text('existing') ?? 'skip') as ExistingRule;
  const isDryRun = invocation.has('dry-run');
  const display = new ProgressDisplay('keys');
  const size = await sides.from.size();
  let shown = Infinity;
  const onProgress = (keys: number): void => {
    if (keys < shown) display.restart(keys);
    display.show((shown = keys), Math.max(keys, size), false);
  };
  const file = checkpointFile(sides, options.match, existing);
  const copy = new Copy(sides, {
    ...options,
    existing,
    file,
    onProgress,
    say: (text) => display.say(text),
  });
  if (invocation.has('restart') && !isDryRun) removeCheckpoint(file);
  await warnOfOtherDatabases(sides, display);
  try {
    const copied = await (isDryRun ? copy.rehearse() : copy.run());
    if (invocation.has('verify')) display.say('Comparing both sides.');
    const compared = invocation.has('verify')
      ? await verify(sides, options, onProgress)
      : undefined;
    const report = reportOf(copied, compared, isDryRun);
    display.clear();
    invocation.print(report, () => formatReport(report, existing));
    return report.ok ? ExitCode.Done : ExitCode.Failed;
  } finally {
    display.clear();
  }
}

async function prune(
  invocation: Invocation,
  sides: Sides,
  options: WalkOptions,
): Promise<ExitCode> {
  if (!sides.overlap)
    throw invalidArgument('--prune is for two sides that share servers, and these share none.');
  const found = await countLeftovers(sides, options);
  const uncopiedToo = invocation.has('uncopied');
  const kept = uncopiedToo ? 0 : found.uncopied;
  const applied = found.leftovers > kept && !invocation.has('dry-run');
  const text = `${formatCount(found.leftovers)} keys are on a server where TO does not look for them. ${formatCount(found.uncopied)} of them have no copy in TO${kept > 0 ? ', and stay unless you give --uncopied' : ''}.`;
  if (applied)
    await confirm(
      invocation,
      `${text} This deletes ${formatCount(found.leftovers - kept)} keys, so no client may still use FROM.`,
    );
  const deleted = applied ? await deleteLeftovers(sides, options, uncopiedToo) : 0;
  invocation.print({ ...found, deleted }, () =>
    applied ? `${text}\nDeleted ${formatCount(deleted)} keys.` : text,
  );
  return ExitCode.Done;
}

async function copy(invocation: Invocation): Promise<ExitCode> {
  const [rule = 'skip', rate = Infinity] = [invocation.text('existing'), invocation.number('rate')];
  if (!RULES.includes(rule))
    throw invalidArgument(`--existing takes ${RULES.join(', ')}, not ${quote(rule)}.`);
  if (rate < 1) throw invalidArgument('--rate takes at least 1.');
  const stray = ['existing', 'verify', 'restart'].find((flag) => invocation.has(flag));
  if (invocation.has('prune') && stray)
    throw invalidArgument(`--prune copies nothing, so it takes no --${stray}.`);
  if (invocation.has('uncopied') && !invocation.has('prune'))
    throw invalidArgument('--uncopied goes with --prune.');
  const clients = [await clientFor(invocation, 'FROM'), await clientFor(invocation, 'TO')];
  const sides = new Sides(new Side(clients[0]), new Side(clients[1]));
  // Pruning keeps no checkpoint, and Ctrl-C must end its question.
  const signal = invocation.has('prune') ? new AbortController().signal : onInterrupt();
  try {
    await sides.connect();
    const options = { match: invocation.text('match'), rate, signal };
    return await (invocation.has('prune') ? prune : copyKeys)(invocation, sides, options);
  } catch (cause) {
    if (!signal.aborted) throw cause;
    throw new SlotwiseError('ABORTED', 'Stopped. The same command goes on from here.', { cause });
  } finally {
    for (const client of clients) client.destroy();
  }
}

export const copyCommand: Command = {
  name: 'copy',
  args: ['FROM', 'TO'],
  summary: 'Copy keys between servers, Sentinel groups, rings and clusters',
  example: 'copy nutcracker.yml 10.0.0.1:6379 --verify',
  flags: {
    match: { value: 'GLOB', help: 'Only these keys' },
    existing: { value: 'RULE', help: 'For a key that TO has: skip, replace or fail (skip)' },
    rate: { value: 'N', help: 'At most this many keys a second' },
    verify: { help: 'Compare both sides afterwards. With --dry-run, only compare' },
    'dry-run': { help: 'Count the keys, and write nothing' },
    restart: { help: 'Do not resume an interrupted copy' },
    prune: { help: 'Copy nothing, and delete the keys that a ring’s growth left behind' },
    uncopied: { help: 'With --prune, also delete the ones that TO has no copy of' },
    ...YES_FLAG,
  },
  run: copy,
};
