import { builtIn } from '../commands/catalog.js';
import type { Command } from '../commands/command.js';
import type * as Json from '../commands/json.js';
import type { Commands } from '../commands/types/index.js';
import type { JsonCommands } from '../commands/types/json.js';
import type { Key, Many, Value } from '../commands/types/values.js';
import type { CallSettings } from '../connection/request.js';
import { invalidArgument, type SlotwiseError } from '../errors.js';
import { once } from '../once.js';
import {
  isFailure,
  runBatch,
  toSettled,
  type BatchDone,
  type BatchKind,
  type Entry,
} from './batch-run.js';
import type { Caller } from './caller.js';
import { commandNamed, installMethods, INVOKE, toStep } from './methods.js';
import { scriptArguments, toScript, type LuaScript } from './script.js';

// eslint-disable-next-line @typescript-eslint/no-require-imports
const json = once(() => require('../commands/json.js') as typeof Json);

/** A command method as a link of a chain. No command has more than three signatures. */
type Chained<Method, S, N, Results extends unknown[]> = Method extends {
  (...args: infer A1): Promise<infer R1>;
  (...args: infer A2): Promise<infer R2>;
  (...args: infer A3): Promise<infer R3>;
}
  ? {
      (...args: A1): Batch<S, N, [...Results, R1]>;
      (...args: A2): Batch<S, N, [...Results, R2]>;
      (...args: A3): Batch<S, N, [...Results, R3]>;
    }
  : never;

/** A batch that was filled in a loop has no types to go by. */
type Known<Results extends unknown[]> = Results extends [] ? unknown[] : Results;
type Settled<Results extends unknown[]> = {
  [Index in keyof Results]: PromiseSettledResult<Results[Index]>;
};

type ChainedCommands<S, N, Results extends unknown[]> = {
  [Name in keyof Commands]: Chained<Commands<S, N>[Name], S, N, Results>;
};

type ChainedJson<S, N, Results extends unknown[]> = {
  [Name in keyof JsonCommands<S, N>]: Chained<JsonCommands<S, N>[Name], S, N, Results>;
};

// The stated variance spares the compiler from working it out over every method.
/** A pipeline or a transaction. Each method adds a command and returns the same batch. */
export interface Batch<
  in out S = string,
  in out N = number,
  in out Results extends unknown[] = [],
> extends ChainedCommands<S, N, Results> {
  /** How many commands it holds. */
  readonly length: number;
  /** Adds a JSON command. */
  readonly json: ChainedJson<S, N, Results>;
  /** Adds any command. */
  call(name: string, ...args: Many<Value>[]): Batch<S, N, [...Results, unknown]>;
  /** Adds a script: its source, or what `lua()` returned. */
  lua<Result = unknown>(
    script: string | LuaScript<Result>,
    keys?: readonly Key[],
    args?: readonly Value[],
  ): Batch<S, N, [...Results, Result]>;
  /** Sends it. Once all its commands have settled, gives their replies or rejects with the first error. */
  exec(): Promise<Known<Results>>;
  /** Sends it, and gives each command's reply or error. */
  settle(): Promise<Settled<Known<Results>>>;
}

export class BatchBuilder {
  readonly #core: Caller;
  readonly #settings: CallSettings;
  readonly #kind: BatchKind;
  readonly #entries: Entry[] = [];
  #sent: boolean = false;

  constructor(core: Caller, settings: CallSettings, kind: BatchKind) {
    this.#core = core;
    this.#settings = settings;
    this.#kind = kind;
  }

  get length(): number {
    return this.#entries.length;
  }

  get json(): unknown {
    return json().jsonMethods((build) => this.#add(() => toStep(...build())));
  }

  [INVOKE](command: Command, args: unknown[]): this {
    return this.#add(() => toStep(command, args));
  }

  call(name: string, ...args: unknown[]): this {
    return this.#add(() => toStep(commandNamed(name), args));
  }

  lua(source: string | LuaScript, keys: unknown = [], args: unknown = []): this {
    return this.#add(() => {
      const script = toScript(source);
      return { ...toStep(builtIn('evalsha'), scriptArguments(script, keys, args)), script };
    });
  }

  exec(): Promise<unknown[]> {
    return new Promise((resolve, reject) => {
      this.#send((results) => {
        const failure = results.find(isFailure);
        if (failure === undefined) resolve(results);
        else reject(failure.reason);
      });
    });
  }

  settle(): Promise<PromiseSettledResult<unknown>[]> {
    return new Promise((resolve) => this.#send((results) => resolve(results.map(toSettled))));
  }

  #send(done: BatchDone): void {
    this.#checkUnsent();
    this.#sent = true;
    runBatch(this.#core, this.#settings, this.#kind, this.#entries, done);
  }

  #add(build: () => Entry): this {
    this.#checkUnsent();
    try {
      this.#entries.push(build());
    } catch (error) {
      this.#entries.push(error as SlotwiseError);
    }
    return this;
  }

  #checkUnsent(): void {
    if (this.#sent) throw invalidArgument('This batch has been sent. Start a new one.', this.#kind);
  }
}

installMethods(BatchBuilder.prototype);
