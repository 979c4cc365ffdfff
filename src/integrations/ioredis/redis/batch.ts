// Runs a pipeline or a transaction on a `Redis`, and gives its replies ioredis's form.
import { guarded } from '../callbacks.js';
import { methodOf } from '../method.js';
import type { Entry } from '../pipeline.js';
import { decode, failure, toOutcomes } from '../replies.js';
import type { ReplyContext } from '../transformers.js';
import type { Outcome } from '../types.js';

export interface BatchRunner {
  readonly context: ReplyContext;
  start(
    entry: Entry,
    index: number,
    resolve: (reply: unknown) => void,
    reject: (error: Error) => void,
  ): void;
}

const wantsBytes = ({ method, command }: Entry): boolean => method.binary || command !== undefined;

/** Gives each of EXEC's replies the form that its own command would have. */
function shapeReplies(
  replies: unknown,
  queued: Entry[],
  isBytes: boolean,
  context: ReplyContext,
): unknown {
  if (!Array.isArray(replies)) return replies;
  return replies.map((reply: unknown, index) => {
    const entry = queued.at(index - replies.length);
    if (reply instanceof Error || entry === undefined) return reply;
    const { method, command } = entry;
    try {
      if (command !== undefined) return command.transformReply(reply);
      const decoded = isBytes && !method.binary ? decode(reply) : reply;
      return method.transform ? method.transform(decoded, context) : decoded;
    } catch (error) {
      return error;
    }
  });
}

export function runPipeline(runner: BatchRunner, entries: Entry[]): Promise<Outcome[]> {
  return new Promise((resolve) => {
    const outcomes = new Array<Outcome>(entries.length);
    let open = entries.length;
    let multiAt = -1;
    if (open === 0) resolve(outcomes);
    entries.forEach((entry, index) => {
      const { method, callback } = entry;
      const note = (outcome: Outcome): void => {
        outcomes[index] = outcome;
        if (callback !== undefined) guarded(() => callback(...outcome));
        if (--open === 0) resolve(outcomes);
      };
      const reject = (error: Error): void => note(failure(error));
      if (method.name === 'multi') multiAt = index;
      if (method.name !== 'exec')
        return runner.start(entry, index, (reply) => note([null, reply]), reject);
      const queued = entries.slice(multiAt + 1, index);
      const isBytes = queued.some(wantsBytes);
      runner.start(
        { ...entry, method: methodOf('exec', isBytes) },
        index,
        (replies) => note([null, shapeReplies(replies, queued, isBytes, runner.context)]),
        reject,
      );
    });
  });
}

export async function runTransaction(
  runner: BatchRunner,
  entries: Entry[],
): Promise<Outcome[] | null> {
  const outcomes = await runPipeline(runner, entries);
  const [error, replies] = outcomes.pop()!;
  if (error === null) return toOutcomes(replies);
  const previousErrors = outcomes.flatMap(([each]) => (each && each !== error ? [each] : []));
  throw Object.assign(error, { previousErrors });
}
