import { formatAddress } from '../../address.js';
import type { Client, NodeHandle, Value } from '../../index.js';
import { ownLine, parseClusterNodes, parseInfo, type NodeLine } from './cluster-view.js';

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
  /** While slots move, any command may have to wait for a large key. */
  patient: boolean = false;
  private readonly text: NodeHandle;
  private readonly unhurried: NodeHandle;
  private valkeyMajor: number | undefined = undefined;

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
    return parseInfo((await this.call('INFO', sections)) as string);
  }

  /** Valkey 9 adds numbered databases and atomic slot migration to cluster mode. */
  async isValkey9(): Promise<boolean> {
    this.valkeyMajor ??= parseInt((await this.info('server')).valkey_version ?? '0');
    return this.valkeyMajor >= 9;
  }

  /** The numbers of the databases that may hold keys. */
  async databases(): Promise<number[]> {
    if (!(await this.isValkey9())) return [0];
    return Object.keys(await this.info('keyspace')).map((name) => Number(name.slice(2)));
  }

  async keysInSlot(slot: number, count: number, database: number): Promise<Buffer[]> {
    return (await this.inDatabase(database).call(
      'CLUSTER',
      'GETKEYSINSLOT',
      slot,
      count,
    )) as Buffer[];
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

  private inDatabase(database: number): NodeHandle {
    return this.servers
      .clientOf(database)
      .with({ binary: true, timeout: MOVE_TIMEOUT_MS })
      .node(this.address);
  }
}
