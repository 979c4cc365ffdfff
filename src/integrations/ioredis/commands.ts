// What the facade knows about each command, and the methods that are made from it.
import { invalidArgument } from '../../errors.js';
import { Client, createClient, type LuaScript, type Value } from '../../index.js';
import { anInteger, aBoolean, aString, checkOptions } from '../../option-rules.js';

/** A client or a view, whatever the types of its replies. */
export type View = Client<string, number>;
type ClientMethod = (this: View, ...args: Value[]) => Promise<unknown>;
type Words<Text> = Text extends `${infer Word} ${infer Rest}` ? Word | Words<Rest> : Text;

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '));

/** ioredis has methods for these, and the client takes them through `call`, or says why not. */
const SERVER =
  'acl asking auth bgrewriteaof bgsave client cluster command debug failover hello lastsave latency lolwut module monitor readonly readwrite replicaof reset role save select shutdown slaveof slowlog swapdb wait waitaof';
export type ServerCommandName = Words<typeof SERVER>;

/** What `defineCommand` takes. Without `numberOfKeys`, a call's first argument is the key count. */
export interface ScriptDefinition {
  /** The script's text. */
  lua: string;
  /** Without it, each call gives that number first. */
  numberOfKeys?: number;
  /** It may run on a replica. */
  readOnly?: boolean;
}

export const STATEFUL = words(
  'subscribe psubscribe ssubscribe unsubscribe punsubscribe sunsubscribe watch unwatch quit',
);
export const BLOCKING = words(
  'blpop brpop blmove brpoplpush bzpopmin bzpopmax blmpop bzmpop xread xreadgroup',
);
/** The client may answer these with one report for each node. */
export const REPORTS = words('info client memory latency function slowlog');
/** The client confines these to `keyPrefix`, which ioredis does not. */
export const KEYSPACE = words('keys scan randomkey');
/** Their replies start with a key, from which the client removes `keyPrefix`. */
export const KEY_FIRST = words('blpop brpop lmpop blmpop bzpopmin bzpopmax zmpop bzmpop');

const PAIRS_AT = new Map([
  ['mset', 0],
  ['msetnx', 0],
  ['hset', 1],
  ['hmset', 1],
]);

/** The methods that both a client and a batch have. This client never connects. */
function clientCommandNames(): ReadonlySet<string> {
  const client = createClient('unused.invalid');
  const batch = client.pipeline();
  client.destroy();
  const names = Object.getOwnPropertyNames(Client.prototype);
  return new Set(names.filter((name) => name in batch && !/^(constructor|call|lua)$/.test(name)));
}

const CLIENT_COMMANDS = clientCommandNames();
export const COMMAND_NAMES: readonly string[] = [...CLIENT_COMMANDS, ...words(SERVER)];

/** A script from `defineCommand`. */
export class Script {
  readonly lua: string;
  readonly #numberOfKeys: number | undefined;
  readonly #compiled: WeakMap<View, LuaScript> = new WeakMap();

  constructor(
    readonly name: string,
    definition: ScriptDefinition,
  ) {
    if (typeof name !== 'string' || name === '')
      throw invalidArgument('defineCommand() takes a name, then { lua, numberOfKeys }.');
    const rules = { lua: aString, numberOfKeys: anInteger(0), readOnly: aBoolean };
    checkOptions(definition, rules, 'defineCommand');
    if (definition.lua === undefined)
      throw invalidArgument('defineCommand() needs the option lua.');
    this.lua = definition.lua;
    this.#numberOfKeys = definition.numberOfKeys;
  }

  on(view: View): LuaScript {
    let script = this.#compiled.get(view);
    if (script === undefined) this.#compiled.set(view, (script = view.lua(this.lua)));
    return script;
  }

  split(args: Value[]): [keys: string[], args: Value[]] {
    const first = this.#numberOfKeys === undefined ? 1 : 0;
    const count = this.#numberOfKeys ?? Number(args[0]?.toString() || NaN);
    if (!Number.isInteger(count) || count < 0)
      throw invalidArgument(`${this.name}() takes the number of keys first.`, 'EVALSHA');
    if (first + count > args.length)
      throw invalidArgument(`${this.name}() needs ${count} key(s).`, 'EVALSHA');
    return [args.slice(first, first + count) as string[], args.slice(first + count)];
  }
}

/** One method of the facade. */
export class Command {
  /** In lower case. */
  readonly name: string;
  /** Where it takes an object or a `Map` in place of its pairs. */
  readonly pairsAt: number | undefined;
  /** The client's own method, if its promise can be handed over as it is. */
  readonly direct: ClientMethod | undefined;
  /** ioredis makes an object only of a `hgetall` that is spelt in lower case. */
  readonly flatHash: boolean;

  constructor(
    spelling: string,
    readonly binary: boolean,
    readonly script?: Script,
  ) {
    const name = (this.name = spelling.toLowerCase());
    this.pairsAt = PAIRS_AT.get(name);
    this.flatHash = name === 'hgetall' && spelling !== name;
    const needsCare =
      binary ||
      this.flatHash ||
      BLOCKING.has(name) ||
      REPORTS.has(name) ||
      KEYSPACE.has(name) ||
      KEY_FIRST.has(name);
    this.direct =
      needsCare || script !== undefined || !CLIENT_COMMANDS.has(name)
        ? undefined
        : (Client.prototype as unknown as Record<string, ClientMethod>)[name];
  }
}

/** The key under which clusters, nodes and batches take the calls of their command methods. */
export const SEND = Symbol('send');

export interface Sender {
  [SEND](command: Command, args: unknown[]): unknown;
}

function define(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

/** Adds a method and its `…Buffer` twin. */
export function installCommand(target: object, name: string, script?: Script): void {
  for (const binary of [false, true]) {
    const command = new Command(script ? 'evalsha' : name, binary, script);
    define(target, binary ? `${name}Buffer` : name, function (this: Sender, ...args: unknown[]) {
      return this[SEND](command, args);
    });
  }
}

export function installCommands(target: object, names: Iterable<string>): void {
  for (const name of names) installCommand(target, name);
  for (const method of ['call', 'callBuffer', 'send_command']) {
    const binary = method === 'callBuffer';
    define(target, method, function (this: Sender, name: unknown, ...args: unknown[]) {
      if (typeof name !== 'string')
        throw invalidArgument('The name of a command must be a string.', 'CALL');
      return this[SEND](new Command(name, binary), args);
    });
  }
}
