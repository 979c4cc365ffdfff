import { FRAMES } from '../protocol/decoder.js';
import { encodeName, type EncodedName } from '../protocol/encoder.js';
import type { WireArgument } from '../protocol/arguments.js';
import { unknownTime, type BlockFinder } from './blocking.js';
import type { CommandFacts } from './facts.js';
import { firstKey, keysBySpecs, type KeyFinder } from './keys.js';
import { overridesOf, type Override } from './overrides.js';
import type { ReplyContext, Shape } from './replies.js';

const SPREADS: Record<string, Command['spread']> = { all_shards: 'primaries', all_nodes: 'all' };

/** All that the client knows about a command or subcommand, worked out once. */
export class Command implements Override {
  /** As errors and traces show it: `GET`, `OBJECT ENCODING`. */
  readonly name: string;
  /** The first word, encoded. A subcommand's word travels as the first argument. */
  readonly header: EncodedName;
  /** False until a server has described it. */
  readonly known: boolean;
  /** Its only key is its first argument, and it needs no other care. */
  readonly plain: boolean;
  /** It may change data, so replicas have something to acknowledge. */
  readonly writes: boolean;
  /** Safe to send again when its fate is unknown. */
  readonly repeatable: boolean;
  readonly replicaSafe: boolean;
  readonly findKeys: KeyFinder;
  readonly findKeyPatterns: KeyFinder | undefined = undefined;
  readonly routesByChannel: boolean;
  readonly findBlockTime: BlockFinder | undefined;
  readonly split: 'values' | 'pairs' | 'count' | undefined = undefined;
  /** The index of its first name, if names and values make up the rest. */
  readonly pairsAt: number | undefined = undefined;
  /** Of a command that is split: the key, and those that go with it. */
  readonly argumentsPerKey: number = 1;
  /** Of a command that is split: how many come last, and go into every part. */
  readonly sharedArguments: number = 0;
  /** Without keys, it goes to the primaries in turn. */
  readonly takesTurns: boolean = false;
  /** Without keys, calls with the same anchor go to the same primary. */
  readonly findAnchor: ((args: WireArgument[]) => WireArgument | undefined) | undefined = undefined;
  /** Which nodes get it when it has no keys; one primary if unset. */
  readonly spread: 'primaries' | 'all' | undefined;
  readonly merge: string;
  readonly runsScript: boolean = false;
  readonly bypassesLane: boolean = false;
  readonly shape: Shape | undefined = undefined;
  /** Why callers may not send it, and what to use instead. */
  readonly refusal: string | undefined = undefined;
  /** The servers would not say what it is, so it may have keys that the client cannot find. */
  isUndescribed: boolean = false;
  subcommands: Map<string, Command> | undefined = undefined;

  /** `id` is the server's name for it: `get`, `object|encoding`. */
  constructor(
    readonly id: string,
    facts?: CommandFacts,
  ) {
    const { flags = [], keys = [], request = '', response } = facts ?? {};
    this.name = id.toUpperCase().replace('|', ' ');
    this.header = encodeName(id.split('|')[0].toUpperCase());
    this.known = facts !== undefined;
    this.repeatable = this.replicaSafe = flags.includes('readonly');
    this.writes = flags.includes('write');
    this.findKeys = keysBySpecs(keys);
    this.routesByChannel = keys.some((spec) => spec.channel);
    this.findBlockTime = flags.includes('blocking') ? unknownTime : undefined;
    this.spread = SPREADS[request];
    this.merge = response === undefined || response === 'special' ? 'by_node' : response;
    const overrides = overridesOf(id);
    Object.assign(this, overrides);

    const [spec] = keys;
    this.plain =
      keys.length === 1 &&
      spec.from === 1 &&
      spec.last === 0 &&
      spec.keyword === undefined &&
      !this.routesByChannel &&
      this.findBlockTime === undefined &&
      overrides?.findKeys === undefined;
    if (this.plain) this.findKeys = firstKey;
  }

  /** The same command, for a method whose reply has a shape of its own. */
  withShape(shape: Shape): Command {
    return Object.assign(new Command(this.id), this, { shape });
  }

  /** The reply as callers get it. */
  shaped(reply: unknown, context: ReplyContext): unknown {
    return this.shape === undefined || context.mode & FRAMES ? reply : this.shape(reply, context);
  }
}
