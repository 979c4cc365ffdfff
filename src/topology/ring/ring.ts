import type { Address } from '../../address.js';
import type { Node } from '../../connection/node.js';
import { quote, type SlotwiseError } from '../../errors.js';
import type { Registry } from '../registry.js';
import type { GroupTable, SentinelGroup } from '../sentinel/group.js';
import type { Seat } from '../slot-table.js';
import { combineFailures } from '../survey.js';
import { Continuum } from './continuum.js';

export interface MemberSettings {
  readonly name: string;
  readonly weight: number;
  /** The server's address, or those of its sentinels. */
  readonly addresses: readonly Address[];
  /** The name of its Sentinel group, if it is one. */
  readonly group: string | undefined;
}

export interface RingSettings {
  readonly members: readonly MemberSettings[];
  readonly hashTag: string;
}

/** The slot table, as a ring needs it. */
interface Table {
  readonly registry: Registry;
  readonly owners: readonly (Node | undefined)[];
  replicasOf(primary: Node): readonly Node[];
  seat(seats: Seat[]): void;
  refreshSoon(): void;
}

type GroupMaker = (name: string, seeds: readonly Address[], table: GroupTable) => SentinelGroup;

/** Servers that know nothing of each other. Each member is one slot, numbered as in `members`. */
export class Ring {
  readonly continuum: Continuum;
  private readonly members: readonly MemberSettings[];
  private readonly groups: Map<number, SentinelGroup> = new Map();
  private readonly failures: Map<number, SlotwiseError | undefined> = new Map();
  private seated: boolean = false;
  private stopped: boolean = false;

  constructor(
    { members, hashTag }: RingSettings,
    private readonly table: Table,
    makeGroup: GroupMaker,
  ) {
    this.members = members;
    this.continuum = new Continuum(members, hashTag);
    for (const [slot, { group, addresses }] of members.entries())
      if (group !== undefined)
        this.groups.set(slot, makeGroup(group, addresses, this.seatAt(slot)));
  }

  get size(): number {
    return this.members.length;
  }

  /** The sentinels of all members. */
  get nodes(): Node[] {
    return [...this.groups.values()].flatMap(({ nodes }) => nodes);
  }

  /** The slots of the members whose sentinels have not yet named a primary. */
  get vacancies(): number[] {
    return [...this.groups.keys()].filter((slot) => this.table.owners[slot] === undefined);
  }

  nameOf(slot: number): string {
    return this.members[slot].name;
  }

  explainVacancy(slot: number): string {
    const troubles = this.groups.get(slot)?.nodes.flatMap((node) => node.trouble ?? []);
    const reason =
      this.failures.get(slot)?.message ?? (troubles?.join('; ') || 'no sentinel has answered yet');
    return `the member ${quote(this.nameOf(slot))} has no known primary: ${reason}`;
  }

  /** Asks every member's sentinels. Resolves to an error if that leaves no member to use. */
  async refresh(): Promise<SlotwiseError | undefined> {
    // The first refresh starts while a call is being routed, which must not see the map change.
    await Promise.resolve();
    if (this.stopped) return undefined;
    if (!this.seated) this.seatServers();
    await Promise.all(
      [...this.groups].map(async ([slot, group]) => this.failures.set(slot, await group.refresh())),
    );
    const errors = [...this.failures.values()].filter((error) => error !== undefined);
    return errors.length === this.size ? combineFailures(errors) : undefined;
  }

  stop(): void {
    this.stopped = true;
    for (const group of this.groups.values()) group.stop();
  }

  private seatServers(): void {
    const { table } = this;
    const seats = this.members.flatMap(({ group, addresses }, slot) =>
      group === undefined
        ? { first: slot, last: slot, owner: table.registry.at(addresses[0], true), replicas: [] }
        : [],
    );
    this.seated = true;
    if (seats.length > 0) table.seat(seats);
  }

  private seatAt(slot: number): GroupTable {
    const { table } = this;
    return {
      registry: table.registry,
      replicasOf: (primary) => table.replicasOf(primary),
      appoint: (owner, replicas) => table.seat([{ first: slot, last: slot, owner, replicas }]),
      refreshSoon: () => table.refreshSoon(),
    };
  }
}
