// The client's command types, with trailing callbacks and `…Buffer` twins added.
import type { Argument, Many } from '../../commands/types/values.js';
import type { Commands, Key, Value } from '../../index.js';
import type { LooserForms, OtherCommands } from './other-commands.js';

/** The name of a key or channel. */
export type RedisKey = Key;

/** Anything that can be sent as an argument. */
export type RedisValue = Value;

/** A trailing callback. */
export type Callback<T = unknown> = (error?: Error | null, result?: T) => void;

/** Tells a client's methods from a batch's, in an augmented `RedisCommander`. */
export type ClientContext = { type: 'default' | 'pipeline' };

/** What a command method returns: a promise of `T`, or in a batch, the batch. */
export type Result<T, Context> = Context extends { type: 'pipeline' }
  ? ChainableCommander
  : Promise<T>;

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

/** Leaves out the client's objects of options and its Sets, which ioredis would send as text. */
type Plain<Args> = Extract<
  { [At in keyof Args]: Exclude<Extract<Args[At], Many<Argument>>, ReadonlySet<unknown>> },
  unknown[]
>;
type Form<Args, Reply, S, Context, IsClients> = Method<
  IsClients extends true ? Plain<Args> : Extract<Args, unknown[]>,
  As<S, Reply>,
  Context
>;

/** No command has more than five signatures. */
type Adapted<Signatures, S, Context, IsClients> = Signatures extends {
  (...args: infer A1): Promise<infer R1>;
  (...args: infer A2): Promise<infer R2>;
  (...args: infer A3): Promise<infer R3>;
  (...args: infer A4): Promise<infer R4>;
  (...args: infer A5): Promise<infer R5>;
}
  ? Form<A1, R1, S, Context, IsClients> &
      Form<A2, R2, S, Context, IsClients> &
      Form<A3, R3, S, Context, IsClients> &
      Form<A4, R4, S, Context, IsClients> &
      Form<A5, R5, S, Context, IsClients>
  : never;

type All<S> = Omit<Commands<S, number>, keyof OtherCommands<S>> & OtherCommands<S>;

type MethodOf<Name extends keyof All<S>, S, Context> = Adapted<
  All<S>[Name],
  S,
  Context,
  Name extends keyof OtherCommands<S> ? false : true
> &
  (Name extends keyof LooserForms<S> ? Adapted<LooserForms<S>[Name], S, Context, false> : unknown);

type TextCommands<Context> = {
  [Name in keyof All<string>]: MethodOf<Name, string, Context>;
};
type BufferCommands<Context> = {
  [Name in keyof All<Buffer> as `${Name}Buffer`]: MethodOf<Name, Buffer, Context>;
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
