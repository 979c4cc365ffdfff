import { formatAddress } from '../../address.js';
import type { Batch, Client, NodeHandle, SlotwiseError, Value } from '../../index.js';
import { ownLine, parseClusterNodes, parseInfo, type NodeLine } from './cluster-view.js';
import { SLOT_COUNT } from './slot-ranges.js';

type Arguments = (Value | readonly Value[])[];

/** How long the source waits on a quiet target. */
const MIGRATE_IDLE_MS = 60_000;
/** For a large key, and for the commands that wait behind it. */
const MOVE_TIMEOUT_MS = 600_000;

/** The way to every server of a cluster. */
export interface Login {
  /** The arguments with which MIGRATE logs in to its target. */
  readonly auth: string[];
  clientOf(database: number): Client;
}

/** One server, as the target of administrative commands. It needs no other node to be up. */
export class Server {
  readonly address: string;
  /** While slots move, any command may have to wait for a large key, or for a fork. */
  patient: boolean = false;
  private readonly text: NodeHandle;
  private readonly unhurried: NodeHandle;
  private readonly answers: Map<string, boolean> = new Map();

  constructor(
    readonly host: string,
    readonly port: number,
    private readonly servers: Login,
  ) {
    this.address = formatAddress(this);
    this.text = servers.clientOf(0).node(this.address);
    this.unhurried = servers.clientOf(0).with({ timeout: MOVE_TIMEOUT_MS }).node(this.address);
  }

  call(name: string, ...args: Arguments): Promise<unknown> {
    return (this.patient ? this.unhurried : this.text).call(name, ...args);
  }

  /** Only for a server that is its client's one node. */
  multi(): Batch {
    return this.servers.clientOf(0).multi();
  }

  cluster(...args: Arguments): Promise<unknown> {
    return this.call('CLUSTER', ...args);
  }

  /** The cluster as this server sees it. */
  async view(): Promise<NodeLine[]> {
    return parseClusterNodes((await this.cluster('NODES')) as string);
  }

  async self(): Promise<NodeLine> {
    return ownLine(await this.view());
  }

  async info(...sections: string[]): Promise<Record<string, string | undefined>> {
    // Before Redis 7, INFO takes one section.
    const texts = await Promise.all(sections.map((section) => this.call('INFO', section)));
    return parseInfo(texts.join('\n'));
  }

  /** The numbers of the databases that may hold keys. */
  async databases(): Promise<number[]> {
    if (!(await this.accepts('databases', () => this.inDatabase(1).call('PING')))) return [0];
    return Object.keys(await this.info('keyspace')).map((name) => Number(name.slice(2)));
  }

  /** Whether it has keys that it counts in no slot. Redis 8.4 hides those of slots it does not own. */
  async hidesKeys(): Promise<boolean> {
    const before = Number(await this.call('DBSIZE'));
    const counts = await Promise.all(
      Array.from({ length: SLOT_COUNT }, (_, slot) => this.cluster('COUNTKEYSINSLOT', slot)),
    );
    const counted = counts.reduce((sum: number, count) => sum + Number(count), 0);
    return counted < Math.min(before, Number(await this.call('DBSIZE')));
  }

  keysInSlot(slot: number, count: number, database: number): Promise<Buffer[]> {
    return this.inDatabase(database).call<Buffer[]>('CLUSTER', 'GETKEYSINSLOT', slot, count);
  }

  /** While the source has a key it serves it, so a copy on the target is left from a cut transfer. */
  async migrate(
    keys: (string | Uint8Array)[],
    database: number,
    { host, port }: Server,
  ): Promise<void> {
    const options = [MIGRATE_IDLE_MS, 'REPLACE', ...this.servers.auth];
    await this.inDatabase(database).call(
      'MIGRATE',
      host,
      port,
      '',
      database,
      options,
      'KEYS',
      keys,
    );
  }

  /** Whether it has a feature. `attempt` uses it, the first time only. */
  async accepts(feature: string, attempt: () => Promise<unknown>): Promise<boolean> {
    const answer =
      this.answers.get(feature) ??
      (await attempt().then(
        () => true,
        (error: SlotwiseError) => {
          if (['ERR', 'UNSUPPORTED', 'NOPERM', 'AUTH_FAILED'].includes(error.code)) return false;
          throw error;
        },
      ));
    this.answers.set(feature, answer);
    return answer;
  }

  private inDatabase(database: number): NodeHandle {
    return this.servers
      .clientOf(database)
      .with({ binary: true, timeout: MOVE_TIMEOUT_MS })
      .node(this.address);
  }
}
