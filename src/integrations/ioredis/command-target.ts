import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import type { Key } from '../../index.js';
import { Command, COMMAND_NAMES, installCommands, SEND } from './commands.js';
import type { RedisCommander } from './types.js';
import { detached } from '../../detached.js';

/** Options of the scan streams. */
export interface ScanStreamOptions {
  /** Only names that match this glob. */
  match?: Key;
  /** About how many to ask for at a time. */
  count?: number;
  /** For `scanStream`. */
  type?: string;
  /** For `hscanStream`, on Redis 7.4 or later. */
  noValues?: boolean;
}

/** Yields an array for each page. */
export interface ScanStream extends Readable {
  /** Asks for no more pages. */
  close(): void;
}

type KeyScan = (options?: ScanStreamOptions) => ScanStream;
type CollectionScan = (key: Key, options?: ScanStreamOptions) => ScanStream;
type ScanStreams = Record<`scan${'' | 'Buffer'}Stream`, KeyScan> &
  Record<`${'h' | 's' | 'z'}scan${'' | 'Buffer'}Stream`, CollectionScan>;

export interface CommandTarget extends RedisCommander, ScanStreams {}

/** What a cluster and its nodes share: the command methods and the scan streams. */
export abstract class CommandTarget extends EventEmitter {
  /** @internal Listeners serve all requests, so they run in the async context of none. */
  override emit(event: string | symbol, ...args: unknown[]): boolean {
    return detached(() => super.emit(event, ...args));
  }

  /** @internal */
  abstract [SEND](command: Command, args: unknown[]): Promise<unknown>;
}

function scanStream(
  target: CommandTarget,
  command: Command,
  key: unknown[],
  { match, count, type, noValues }: ScanStreamOptions = {},
): ScanStream {
  const options = [
    ...(match === undefined ? [] : ['MATCH', match]),
    ...(count ? ['COUNT', count] : []),
    ...(type ? ['TYPE', type] : []),
    ...(noValues ? ['NOVALUES'] : []),
  ];
  let done = false;
  async function* pages(): AsyncGenerator<unknown[], void> {
    for (let cursor = '0'; !done;) {
      const page = await target[SEND](command, [...key, cursor, ...options]);
      const [next, items] = page as [string | Buffer, unknown[]];
      cursor = next.toString();
      done ||= cursor === '0';
      yield items;
    }
  }
  return Object.assign(Readable.from(pages()), { close: () => void (done = true) });
}

installCommands(CommandTarget.prototype, COMMAND_NAMES);
for (const name of ['scan', 'hscan', 'sscan', 'zscan']) {
  for (const binary of [false, true]) {
    const command = new Command(name, binary);
    const value = function (this: CommandTarget, ...args: unknown[]): ScanStream {
      const key = args.splice(0, name === 'scan' ? 0 : 1);
      return scanStream(this, command, key, args[0] as ScanStreamOptions | undefined);
    };
    const method = `${name}${binary ? 'Buffer' : ''}Stream`;
    Object.defineProperty(CommandTarget.prototype, method, {
      value,
      writable: true,
      configurable: true,
    });
  }
}
