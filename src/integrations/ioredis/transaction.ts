import { ReplyError, type Batch, type SlotwiseError, type Value } from '../../index.js';
import type { Command, View } from './commands.js';
import type { Lifecycle } from './lifecycle.js';
import { adaptError, adaptReply, decode, type ReplyStyle } from './replies.js';
import type { Outcome } from './types.js';

/** A command with its arguments. */
export interface Step {
  command: Command;
  args: Value[];
}

/** ioredis leaves the result out of a failure. */
export const failure = (error: unknown): Outcome => [adaptError(error)] as unknown as Outcome;

function build(view: View, steps: Step[]): Batch {
  const batch = view.multi();
  for (const { command, args } of steps) {
    if (command.script === undefined) batch.call(command.name, args);
    else batch.lua(command.script.on(view), ...command.script.split(args));
  }
  // An empty one would have no result to tell of a conflict.
  if (steps.length === 0) batch.ping();
  return batch;
}

function aborted(reason: SlotwiseError): Error {
  if (!(reason instanceof ReplyError)) return adaptError(reason);
  const cause = reason.cause instanceof ReplyError ? reason.cause : reason;
  const details = { command: 'EXEC', node: reason.node, outcome: reason.outcome, cause };
  const message = 'EXECABORT Transaction discarded because of previous errors.';
  return Object.assign(new ReplyError(message, details), { previousErrors: [cause] });
}

/** Gives `null` if a watched key changed, and rejects if the transaction failed as a whole. */
export async function runTransaction(
  lifecycle: Lifecycle,
  steps: Step[],
  style: ReplyStyle,
): Promise<Outcome[] | null> {
  const binary = steps.some(({ command }) => command.binary);
  const run = (view: View): Promise<PromiseSettledResult<unknown>[]> =>
    build(binary ? (view.with({ binary }) as unknown as View) : view, steps).settle();
  const results = await lifecycle.use(({ main, watches }) =>
    watches.size === 0 ? run(main.text) : lifecycle.hold(watches.commit(run)),
  );
  if (results === null) return null;
  const reason = results[0].status === 'rejected' && (results[0].reason as SlotwiseError);
  if (reason && reason.outcome !== 'ran') throw aborted(reason);
  return steps.map(({ command }, index) => {
    const result = results[index];
    if (result.status === 'rejected') return failure(result.reason);
    const reply = binary && !command.binary ? decode(result.value) : result.value;
    return [null, adaptReply(command, reply, style)];
  });
}
