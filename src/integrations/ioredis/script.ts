import { invalidArgument } from '../../errors.js';
import { isObject } from '../../option-rules.js';
import type { WireArgument } from '../../protocol/arguments.js';

/** What `defineCommand` takes. Without `numberOfKeys`, a call's first argument is the key count. */
export interface ScriptDefinition {
  /** The script's text. */
  lua: string;
  /** Without it, each call gives that number first. */
  numberOfKeys?: number;
  /** It only reads, so it is sent again if its reply is lost. */
  readOnly?: boolean;
}

/** A script from `defineCommand`. */
export class Script {
  readonly lua: string;
  readonly readOnly: boolean;
  readonly #numberOfKeys: number | undefined;
  #sha: string | undefined = undefined;

  constructor(
    readonly name: string,
    definition: ScriptDefinition,
  ) {
    if (typeof name !== 'string' || name === '' || !isObject(definition))
      throw invalidArgument('defineCommand() takes a name, then { lua, numberOfKeys }.');
    const { lua, numberOfKeys, readOnly } = definition;
    if (typeof lua !== 'string') throw invalidArgument('defineCommand() needs the option lua.');
    if (numberOfKeys != null && !(Number.isInteger(numberOfKeys) && numberOfKeys >= 0))
      throw invalidArgument('The option numberOfKeys of defineCommand must be a whole number.');
    this.lua = lua;
    this.readOnly = Boolean(readOnly);
    this.#numberOfKeys = numberOfKeys ?? undefined;
  }

  /** Makes a call's arguments those of EVALSHA. */
  complete(args: unknown[]): void {
    this.#sha ??= process
      .getBuiltinModule('node:crypto')
      .createHash('sha1')
      .update(this.lua)
      .digest('hex');
    if (this.#numberOfKeys === undefined) args.unshift(this.#sha);
    else args.unshift(this.#sha, this.#numberOfKeys);
  }

  /** Takes the arguments of EVALSHA apart. */
  split(args: WireArgument[]): [keys: WireArgument[], args: WireArgument[]] {
    const count = Number(args[1]?.toString() || NaN);
    if (!Number.isInteger(count) || count < 0)
      throw invalidArgument(`${this.name}() takes the number of keys first.`, 'EVALSHA');
    if (2 + count > args.length)
      throw invalidArgument(`${this.name}() needs ${count} key(s).`, 'EVALSHA');
    return [args.slice(2, 2 + count), args.slice(2 + count)];
  }
}
