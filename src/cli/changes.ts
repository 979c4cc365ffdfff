// The commands that change a cluster. Each shows a plan, and asks before it runs it.
import { invalidArgument, quote } from '../errors.js';
import {
  createAdmin,
  type Admin,
  type Plan,
  type Progress,
  type SlotRange,
} from '../operations/admin/index.js';
import {
  ExitCode,
  onInterrupt,
  toNumber,
  type Command,
  type Flags,
  type Invocation,
} from './command.js';
import { confirm, YES_FLAG } from './confirm.js';
import { ProgressDisplay } from './progress.js';
import { clusterSeed } from './target.js';
import { printable } from './terminal.js';

const FLAGS: Flags = {
  ...YES_FLAG,
  'dry-run': { help: 'Show the plan, and stop' },
};
const MOVE_FLAGS: Flags = {
  'key-by-key': { help: 'Move slots with MIGRATE, even where atomic migration is available' },
};

async function carryOut(plan: Plan, invocation: Invocation): Promise<void> {
  const { steps } = plan;
  const applied = steps.length > 0 && !invocation.has('dry-run');
  const show = invocation.has('json') ? console.error : console.log;
  if (steps.length > 0) show(['Plan:', ...steps.map((step) => `  ${printable(step)}`)].join('\n'));
  if (applied) {
    await confirm(invocation);
    const display = new ProgressDisplay('slots');
    let shownStep = -1;
    const onProgress = ({ step, movedSlots, totalSlots }: Progress): void => {
      if (step !== shownStep) display.say(`[${step + 1}/${steps.length}] ${steps[step]}`);
      shownStep = step;
      display.show(movedSlots, totalSlots);
    };
    const signal = onInterrupt();
    signal.addEventListener('abort', () =>
      display.say('Stopping at a safe point. Press Ctrl-C again to stop now.'),
    );
    const keyByKey = invocation.has('key-by-key');
    await plan.run({ signal, onProgress, keyByKey }).finally(() => display.clear());
  }
  invocation.print({ steps, applied }, () =>
    applied ? 'Done.' : steps.length > 0 ? 'Nothing was changed.' : 'Nothing to do.',
  );
}

function changing(
  command: Omit<Command, 'run'>,
  planFor: (admin: Admin, invocation: Invocation) => Promise<Plan>,
): Command {
  const run = async (invocation: Invocation): Promise<ExitCode> => {
    const { args, access } = invocation;
    const admin = createAdmin(command.args[0] === 'SEED' ? clusterSeed(args[0]) : args, access);
    admin.onWaiting = (reason) => console.error(printable(`Waiting: ${reason}.`));
    try {
      await carryOut(await planFor(admin, invocation), invocation);
    } finally {
      await admin.close();
    }
    return ExitCode.Done;
  };
  return { ...command, flags: { ...command.flags, ...FLAGS }, run };
}

function readSlots(text: string): number | SlotRange[] {
  if (/^\d+$/.test(text)) return Number(text);
  return text.split(',').map((part) => {
    const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(part) ?? [];
    if (first === undefined)
      throw invalidArgument(
        `--slots takes a count, or ranges such as 0-99,200-200, not ${quote(text)}.`,
      );
    return [Number(first), Number(last)];
  });
}

function readWeight(text: string): [node: string, weight: number] {
  const [node, weight] = text.split('=');
  if (weight === undefined)
    throw invalidArgument(`--weight takes NODE=WEIGHT, not ${quote(text)}.`);
  return [node, toNumber(weight, '--weight')];
}

export const changingCommands: Command[] = [
  changing(
    {
      name: 'create',
      args: ['ADDRESS…'],
      summary: 'Make a cluster of empty nodes',
      example: 'create 10.0.0.1:6379 10.0.0.2:6379 10.0.0.3:6379 --replicas 0',
      flags: { replicas: { value: 'N', help: 'For each primary (0)' } },
    },
    (admin, invocation) => admin.planCreate({ replicas: invocation.number('replicas') }),
  ),
  changing(
    {
      name: 'fix',
      args: ['SEED'],
      summary: 'Finish interrupted moves, and cover every slot',
      example: 'fix 10.0.0.1:6379',
    },
    (admin) => admin.planFix(),
  ),
  changing(
    {
      name: 'add-node',
      args: ['SEED', 'ADDRESS'],
      summary: 'Add an empty primary, or a replica',
      example: 'add-node 10.0.0.1:6379 10.0.0.4:6379 --replica-of 10.0.0.2:6379',
      flags: { 'replica-of': { value: 'NODE', help: 'Its primary' } },
    },
    (admin, invocation) =>
      admin.planAddNode(invocation.args[1], { replicaOf: invocation.text('replica-of') }),
  ),
  changing(
    {
      name: 'remove-node',
      args: ['SEED', 'NODE'],
      summary: 'Move a node’s slots away, and take it out',
      example: 'remove-node 10.0.0.1:6379 10.0.0.4:6379',
      flags: MOVE_FLAGS,
    },
    (admin, { args }) => admin.planRemoveNode(args[1]),
  ),
  changing(
    {
      name: 'reshard',
      args: ['SEED'],
      summary: 'Move slots to one primary',
      example: 'reshard 10.0.0.1:6379 --from 10.0.0.1:6379 --to 10.0.0.2:6379 --slots 1000',
      flags: {
        from: { value: 'NODE', multiple: true, help: 'One or more sources, or all' },
        to: { value: 'NODE', help: 'The target' },
        slots: { value: 'N|RANGES', help: 'How many, or which, as in 0-99,200-200' },
        ...MOVE_FLAGS,
      },
    },
    (admin, invocation) => {
      const missing = ['from', 'to', 'slots'].find((flag) => !invocation.has(flag));
      if (missing) throw invalidArgument(`reshard needs --${missing}.`);
      const from = invocation.list('from');
      return admin.planReshard({
        from: from.includes('all') ? undefined : from,
        to: invocation.text('to')!,
        slots: readSlots(invocation.text('slots')!),
      });
    },
  ),
  changing(
    {
      name: 'rebalance',
      args: ['SEED'],
      summary: 'Even the slots out, in the fewest moves',
      example: 'rebalance 10.0.0.1:6379 --weight 10.0.0.3:6379=2 --dry-run',
      flags: {
        weight: { value: 'NODE=N', multiple: true, help: 'A primary’s share (1)' },
        ...MOVE_FLAGS,
      },
    },
    (admin, invocation) =>
      admin.planRebalance({
        weights: Object.fromEntries(invocation.list('weight').map(readWeight)),
      }),
  ),
  changing(
    {
      name: 'failover',
      args: ['SEED', 'NODE'],
      summary: 'Promote a replica, or replace a primary',
      example: 'failover 10.0.0.1:6379 10.0.0.2:6379 --yes',
    },
    (admin, { args }) => admin.planFailover(args[1]),
  ),
];
