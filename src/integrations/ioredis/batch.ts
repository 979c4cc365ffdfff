import { invalidArgument, quote } from '../../errors.js';
import { takeCallback, toValues } from './arguments.js';
import { COMMAND_NAMES, installCommands, SEND, type Command } from './commands.js';
import { withCallback } from './replies.js';
import { failure, type Step } from './transaction.js';
import type { Callback, Outcome } from './types.js';
import { world } from '../../world.js';

/** Where a batch runs. */
export interface BatchTarget {
  run(step: Step): Promise<unknown>;
  transact(steps: Step[]): Promise<Outcome[] | null>;
}

interface Entry extends Step {
  callback: Callback | undefined;
}

function notify({ callback }: Entry, outcome: Outcome): Outcome {
  if (callback !== undefined) world.nextTick(() => callback(...outcome));
  return outcome;
}

export class Batch {
  readonly #target: BatchTarget;
  readonly #atomic: boolean;
  /** A list among them is a transaction inside a pipeline. */
  readonly #entries: (Entry | Entry[])[] = [];
  #inner: Entry[] | undefined = undefined;
  #length: number = 0;
  #sent: Promise<Outcome[] | null> | undefined = undefined;

  constructor(target: BatchTarget, atomic: boolean, commands: unknown = []) {
    this.#target = target;
    this.#atomic = atomic;
    if (!Array.isArray(commands) || !commands.every((row) => Array.isArray(row)))
      throw invalidArgument("A batch takes nothing, or a list such as [['get', 'key']].");
    for (const [name, ...args] of commands as unknown[][]) {
      const method: unknown = Reflect.get(this, String(name));
      if (typeof method !== 'function' || String(name) in Object.prototype)
        throw invalidArgument(`A batch has no method ${quote(String(name))}.`);
      Reflect.apply(method, this, args);
    }
  }

  get length(): number {
    return this.#length;
  }

  [SEND](command: Command, args: unknown[]): this {
    this.#grow();
    const callback = takeCallback(args);
    (this.#inner ?? this.#entries).push({ command, args: toValues(command, args), callback });
    return this;
  }

  multi(): this {
    if (this.#atomic || this.#inner) throw invalidArgument('multi() cannot be nested.', 'MULTI');
    this.#grow();
    this.#entries.push((this.#inner = []));
    return this;
  }

  exec(callback?: Callback<Outcome[] | null>): Promise<Outcome[] | null> | this {
    if (this.#inner !== undefined) {
      this.#grow();
      this.#inner = undefined;
      return this;
    }
    this.#sent ??= this.#atomic ? this.#transact(this.#entries as Entry[]) : this.#runEach();
    return withCallback(this.#sent, callback);
  }

  #grow(): void {
    if (this.#sent) throw invalidArgument('This batch has been sent. Start a new one.');
    this.#length++;
  }

  /** Calls of one turn share a write anyway, and so each keeps its own kind of reply. */
  async #runEach(): Promise<Outcome[]> {
    const outcomes = await Promise.all(
      this.#entries.map((entry) =>
        Array.isArray(entry)
          ? this.#runInner(entry)
          : this.#target.run(entry).then(
              (reply) => [notify(entry, [null, reply])],
              (error) => [notify(entry, failure(error))],
            ),
      ),
    );
    return outcomes.flat();
  }

  /** The replies of MULTI, of each command as it is queued, and of EXEC. */
  async #runInner(entries: Entry[]): Promise<Outcome[]> {
    const last = await this.#transact(entries).then(
      (outcomes): Outcome => [null, outcomes && outcomes.map(([error, reply]) => error ?? reply)],
      failure,
    );
    return [[null, 'OK'], ...entries.map((): Outcome => [null, 'QUEUED']), last];
  }

  async #transact(entries: Entry[]): Promise<Outcome[] | null> {
    try {
      const outcomes = await this.#target.transact(entries);
      entries.forEach((entry, index) => notify(entry, outcomes?.[index] ?? [null, null]));
      return outcomes;
    } catch (error) {
      for (const entry of entries) notify(entry, failure(error));
      throw error;
    }
  }
}

installCommands(Batch.prototype, COMMAND_NAMES);
