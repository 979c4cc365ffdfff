import { createInterface } from 'node:readline';
import { SlotwiseError } from '../errors.js';
import type { Flags, Invocation } from './command.js';
import { printable } from './terminal.js';

export const YES_FLAG: Flags = { yes: { short: 'y', help: 'Do not ask' } };

/** Rejects with `DECLINED` unless the user says yes, or has given `--yes`. */
export async function confirm(
  invocation: Invocation,
  warning: string = '',
  advice: string = 'Pass --yes',
): Promise<void> {
  if (invocation.has('yes')) return;
  process.stderr.write(`${printable(warning)} Go ahead? [y/N] `.trimStart());
  // Not as a terminal, so that Ctrl-C keeps its usual meaning.
  const lines = createInterface({ input: process.stdin, terminal: false });
  const answer = await lines[Symbol.asyncIterator]().next();
  process.stdin.destroy();
  if (!process.stdin.isTTY || answer.done) process.stderr.write('\n');
  if (answer.done || !/^y(es)?$/i.test(answer.value.trim()))
    throw new SlotwiseError(
      'DECLINED',
      `Nothing was changed.${answer.done ? ` ${advice} to go ahead without asking.` : ''}`,
    );
}
