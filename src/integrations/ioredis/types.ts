// The client's command types, with trailing callbacks and `…Buffer` twins added.
import type { Commands, Key, Value } from '../../index.js';
import type { ServerCommandName } from './commands.js';

/** The name of a key or channel. */
export type RedisKey = Key;

/** Anything that can be sent as an argument. */
export type RedisValue = Value;

/** A trailing callback. */
export type Callback<T = unknown> = (error?: Error | null, result?: T) => void;

/** What a command method returns: a promise of `T`, or in a batch, the batch. */
export type Result<T, Context> = Context extends { type: 'pipeline' }
  ? ChainableCommander
  : Promise<T>;

type Argument = Value | boolean | null | undefined;
export type Arguments = (Argument | readonly Argument[])[];
type Names = (Key | readonly Key[])[];

/** One signature for each form of `Args`: in a union of forms, a callback's parameters get no types. */
type WithCallback<Args extends unknown[], Reply, Context> = (
  Args extends unknown
    ? (form: (...args: [...Args, callback: Callback<Reply>]) => Result<Reply, Context>) => void
    : never
) extends (forms: infer Overloads) => void
  ? Overloads
  : never;

/** A method that takes `Args`, and then a callback or none. */
type Method<Args extends unknown[], Reply, Context = unknown> = WithCallback<Args, Reply, Context> &
  ((...args: Args) => Result<Reply, Context>);

/** Where the client has a status as a string, a `…Buffer` twin has bytes. */
type As<S, Reply> = S extends Buffer ? (Reply extends string ? Buffer : Reply) : Reply;

/** No command has more than three signatures. */
type Adapted<Signatures, S, Context> = Signatures extends {
  (...args: infer A1): Promise<infer R1>;
  (...args: infer A2): Promise<infer R2>;
  (...args: infer A3): Promise<infer R3>;
}
  ? Method<A1, As<S, R1>, Context> & Method<A2, As<S, R2>, Context> & Method<A3, As<S, R3>, Context>
  : never;

/** Commands that take more, or give something else, than the client's. */
interface Changed<S> extends Record<ServerCommandName, (...args: Arguments) => Promise<unknown>> {
  /** Runs any command. */
  call(name: string, ...args: Arguments): Promise<unknown>;
  /** An older form of `hset`. */
  hmset(key: Key, ...pairs: [object] | Arguments): Promise<'OK'>;
  /** Stores fields of a hash, and gives how many were new. */
  hset(key: Key, ...pairs: [object] | Arguments): Promise<number>;
  /** Gives one node's report on itself. */
  info(...sections: string[]): Promise<S>;
  /** Measures a key's memory, or reports on that of a node. */
  memory(subcommand: 'USAGE' | 'usage', key: Key, ...options: Arguments): Promise<number | null>;
  /** Measures a key's memory, or reports on that of a node. */
  memory(...args: Arguments): Promise<unknown>;
  /** Stores several strings. */
  mset(...pairs: [object] | Arguments): Promise<'OK'>;
  /** Stores several strings of one slot, unless any of them exists. */
  msetnx(...pairs: [object] | Arguments): Promise<number>;
  /** Gives one page of keys. */
  scan(cursor: Value, ...options: Arguments): Promise<[cursor: S, keys: S[]]>;
}

type All<S> = Omit<Commands<S, number>, keyof Changed<S>> & Changed<S>;

type TextCommands<Context> = {
  [Name in keyof All<string>]: Adapted<All<string>[Name], string, Context>;
};
type BufferCommands<Context> = {
  [Name in keyof All<Buffer> as `${Name}Buffer`]: Adapted<All<Buffer>[Name], Buffer, Context>;
};

/** Every command method. Augment it to declare the commands that `defineCommand` adds. */
export interface RedisCommander<Context = { type: 'default' }>
  extends TextCommands<Context>, BufferCommands<Context> {
  /** The same as `call`. */
  send_command: TextCommands<Context>['call'];
}

/** One command's share of what `exec()` gives. */
export type Outcome = [error: Error | null, result: unknown];

/** A pipeline or a transaction. Each method adds a command and returns the same batch. */
export interface ChainableCommander extends RedisCommander<{ type: 'pipeline' }> {
  /** How many commands it holds. */
  readonly length: number;
  /** In a pipeline, starts a transaction that runs up to the next `exec()`. */
  multi(): ChainableCommander;
  /** Sends it. Gives `[error, result]` for each command, or `null` if a watched key changed. */
  exec(callback?: Callback<Outcome[] | null>): Promise<Outcome[] | null>;
}

/** Commands that a `Cluster` has and its nodes lack. */
export interface StatefulCommands {
  /** Listens to channels, by the `message` event. */
  subscribe: Method<Names, number>;
  /** Listens to patterns, by the `pmessage` event. */
  psubscribe: Method<Names, number>;
  /** Listens to shard channels, by the `smessage` event. */
  ssubscribe: Method<Names, number>;
  /** Leaves these channels, or all. */
  unsubscribe: Method<Names, number>;
  /** Leaves these patterns, or all. */
  punsubscribe: Method<Names, number>;
  /** Leaves these shard channels, or all. */
  sunsubscribe: Method<Names, number>;
  /** Guards the next `multi()` on the slot of these keys. */
  watch: Method<Names, 'OK'>;
  /** Forgets the watched keys. */
  unwatch: Method<[], 'OK'>;
  /** Finishes the calls that were accepted, then ends. */
  quit: Method<[], 'OK'>;
}
