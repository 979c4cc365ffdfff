// The commands that ask a question, and print the answer.
import { keySlot } from '../index.js';
import { createAdmin, type Admin } from '../operations/admin/index.js';
import { callCommand } from './call.js';
import { ExitCode, type Command, type Invocation } from './command.js';
import { formatStatus } from './status.js';
import { clusterSeed } from './target.js';
import { paint, printable } from './terminal.js';
import { topCommand } from './top.js';

function ask<Answer>(
  { args, access }: Invocation,
  question: (admin: Admin) => Promise<Answer>,
): Promise<Answer> {
  const admin = createAdmin(clusterSeed(args[0]), access);
  return question(admin).finally(() => admin.close());
}

async function status(invocation: Invocation): Promise<ExitCode> {
  const nodes = await ask(invocation, (admin) => admin.status());
  invocation.print({ nodes }, () => formatStatus(nodes));
  return ExitCode.Done;
}

async function check(invocation: Invocation): Promise<ExitCode> {
  const problems = await ask(invocation, (admin) => admin.check());
  const ok = problems.every(({ severity }) => severity !== 'fault');
  const lines = problems.map(
    ({ severity, message }) =>
      `${paint(severity === 'fault' ? 'red' : 'yellow', severity)}: ${printable(message)}`,
  );
  if (ok) lines.push(`${paint('green', 'ok')}: Every slot is served, and all nodes agree.`);
  invocation.print({ ok, problems }, () => lines.join('\n'));
  return ok ? ExitCode.Done : ExitCode.Failed;
}

function keyslot(invocation: Invocation): Promise<ExitCode> {
  const slot = keySlot(invocation.args[0]);
  invocation.print({ slot }, () => String(slot));
  return Promise.resolve(ExitCode.Done);
}

export const inspectingCommands: Command[] = [
  {
    name: 'status',
    args: ['SEED'],
    summary: 'Show the nodes, and who owns which slots',
    example: 'status 10.0.0.1:6379',
    run: status,
  },
  {
    name: 'check',
    args: ['SEED'],
    summary: 'Look for faults, and exit with 1 if there is one',
    example: 'check rediss://cache.example:6380 --json',
    run: check,
  },
  topCommand,
  callCommand,
  {
    name: 'keyslot',
    args: ['KEY'],
    summary: 'Print the slot of a key',
    example: "keyslot '{user:1}:cart'",
    run: keyslot,
  },
];
