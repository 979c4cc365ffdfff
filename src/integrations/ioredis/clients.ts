import { createClient, type ClientOptions, type Seed } from '../../index.js';
import { BLOCKING, KEYSPACE, type Command, type View } from './commands.js';
import { Watches } from './watches.js';
import { world } from '../../world.js';

/** One client and its views. */
class Views {
  readonly text: View;
  readonly bytes: View;

  constructor(seeds: Seed[], options: ClientOptions) {
    this.text = createClient(seeds, options);
    this.bytes = this.text.with({ binary: true }) as unknown as View;
  }

  of({ binary }: Command): View {
    return binary ? this.bytes : this.text;
  }
}

/** The clients behind a `Cluster`, from one `connect()` to its end. Most need only the first. */
export class Clients {
  readonly main: Views;
  readonly watches: Watches;
  readonly #blocked: AbortController = new AbortController();
  #unprefixed: Views | undefined = undefined;
  #unnamed: Views | undefined = undefined;

  constructor(
    readonly seeds: Seed[],
    private readonly options: ClientOptions,
  ) {
    this.main = new Views(seeds, options);
    this.watches = new Watches(this.main.text, options.keyPrefix ?? '');
  }

  viewFor(command: Command): View {
    const { seeds, options, main } = this;
    if (options.keyPrefix && KEYSPACE.has(command.name))
      return (this.#unprefixed ??= new Views(seeds, { ...options, keyPrefix: '' })).of(command);
    if (!BLOCKING.has(command.name)) return main.of(command);
    // BullMQ counts its workers by the names in CLIENT LIST, so a leased connection must not bear
    // the name too. With calls pending, their order matters more.
    const views =
      options.name === undefined || main.text.stats().pending > 0
        ? main
        : (this.#unnamed ??= new Views(seeds, { ...options, name: undefined }));
    return views.of(command).with({ signal: this.#blocked.signal });
  }

  /** A blocked command or a watch is open. */
  get hasLeases(): boolean {
    return this.#all().some((client) => client.stats().nodes.some(({ pool }) => pool.leased > 0));
  }

  async close(): Promise<void> {
    this.watches.clear();
    await Promise.all(this.#all().map((client) => client.close()));
  }

  /** Ends blocked commands now, and all other calls after `grace` milliseconds. */
  cutOff(grace: number): void {
    const destroy = (): void => this.#all().forEach((client) => client.destroy());
    this.#blocked.abort();
    if (grace === 0) return destroy();
    const timer = world.setTimeout(destroy, grace);
    void this.close().then(() => world.clearTimer(timer));
  }

  #all(): View[] {
    return [this.main, this.#unprefixed, this.#unnamed].flatMap((views) => views?.text ?? []);
  }
}
