import type { Address } from '../address.js';
import type { Traffic } from '../connection/connection.js';
import { Node, type NodeObserver } from '../connection/node.js';
import type { ConnectionSettings } from '../connection/settings.js';
import { debug } from '../diagnostics.js';
import { SlotwiseError } from '../errors.js';
import { world } from '../world.js';
import { SLOT_COUNT } from './key-slot.js';
import { Monitor } from './monitor.js';
import { Refresher } from './refresher.js';
import { Registry } from './registry.js';
import type { SlotMap } from './slot-map.js';
import { survey, type Answer } from './survey.js';

/** A promoted replica whose map says otherwise is not asked again sooner than this. */
const PREFERRED_GAP_MS = 300;

export interface TopologySettings extends ConnectionSettings {
  readonly seeds: readonly Address[];
  readonly refreshInterval: number;
}

export interface TopologyObserver extends NodeObserver {
  onOwnerChanged(slot: number): void;
  /** The map, or the set of nodes, is not what it was. */
  onMapChanged(): void;
  /** No seed gave a first map. */
  onDiscoveryFailed(error: SlotwiseError): void;
}

function shuffled(nodes: Node[]): Node[] {
  const keyed = nodes.map((node) => ({ node, key: world.random() }));
  return keyed.sort((a, b) => a.key - b.key).map(({ node }) => node);
}

/** Who owns which slot, kept up to date. */
export class Topology {
  /** Each slot's primary. */
  owners: (Node | undefined)[] = [];
  /** There is a first map. */
  known: boolean = false;
  /** Applied to every slot: 0 outside cluster mode, where all keys may go together. */
  slotMask: number = SLOT_COUNT - 1;
  primaries: Node[] = [];
  /** Primaries, then replicas. */
  members: Node[] = [];
  refreshes: number = 0;
  /** Why the last refresh failed. */
  failure: SlotwiseError | undefined = undefined;
  readonly registry: Registry;
  readonly monitor: Monitor;

  private replicas: Map<Node, Node[]> = new Map();
  private covered: number = 0;
  private signature: string = '';
  /** MOVED replies since the running refresh began: they may be newer than its answer. */
  private readonly patches: Map<number, Node> = new Map();
  private patched: boolean = false;
  private preferred: Node | undefined = undefined;
  private preferredAt: number = -Infinity;
  private readonly refresher: Refresher;
  private stopped: boolean = false;

  constructor(
    private readonly settings: TopologySettings,
    traffic: Traffic,
    private readonly observer: TopologyObserver,
  ) {
    this.registry = new Registry(
      (address, isSeed) => new Node(address, isSeed, settings, traffic, observer),
      settings.mapAddress !== undefined,
    );
    this.refresher = new Refresher(() => this.refresh(), settings.refreshInterval);
    this.monitor = new Monitor(this);
  }

  get isStandalone(): boolean {
    return this.slotMask === 0;
  }

  /** What stands between the client and its first map. */
  get discoveryTrouble(): string {
    const troubles = [...this.registry.all].flatMap((node) => node.trouble ?? []);
    return this.failure?.message ?? (troubles.join('; ') || 'no seed has answered yet');
  }

  replicasOf(primary: Node): readonly Node[] {
    return this.replicas.get(primary) ?? [];
  }

  /** The inclusive slot ranges of each primary. */
  ranges(): Map<Node, [number, number][]> {
    const ranges = new Map<Node, [number, number][]>();
    for (let first = 0, last = 0; first < SLOT_COUNT; first = ++last) {
      const owner = this.owners[first];
      while (last + 1 < SLOT_COUNT && this.owners[last + 1] === owner) last++;
      if (owner === undefined) continue;
      if (!ranges.has(owner)) ranges.set(owner, []);
      ranges.get(owner)!.push([first, last]);
    }
    return ranges;
  }

  refreshSoon(): void {
    this.refresher.soon();
  }

  /** Refreshes at once, from a node that is known to have news. */
  refreshFrom(node: Node): void {
    if (world.now() - this.preferredAt < PREFERRED_GAP_MS) return;
    this.preferredAt = world.now();
    this.preferred = node;
    this.refresher.now();
  }

  /** Follows a MOVED reply. */
  patch(slot: number, owner: Node): void {
    this.refresher.soon();
    this.patches.set(slot, owner);
    if (this.owners[slot] === owner) return;
    this.owners[slot] = owner;
    this.patched = true;
    this.promote(owner);
    this.observer.onOwnerChanged(slot);
  }

  stop(): void {
    this.stopped = true;
    this.refresher.stop();
    this.monitor.stop();
    this.settings.credentials.stop();
    for (const node of this.registry.all) node.stop();
  }

  private promote(node: Node): void {
    if (node.role === undefined) this.members = [...this.members, node];
    if (node.role !== 'primary') this.primaries = [...this.primaries, node];
    node.role = 'primary';
    node.deposed = false;
  }

  /** Connected nodes first, so that a refresh opens no socket; nodes in trouble last. */
  private candidates(): Node[] {
    const members = shuffled(this.members);
    const seeds = this.settings.seeds.map((seed) => this.registry.at(seed, true));
    const all = [...members.filter((node) => node.state === 'up'), ...members, ...seeds];
    const first = this.preferred === undefined ? [] : [this.preferred];
    this.preferred = undefined;
    return [...new Set([...first, ...all.filter((node) => node.usable), ...all])];
  }

  private async refresh(): Promise<boolean> {
    this.monitor.start();
    this.patches.clear();
    const expected = this.covered || SLOT_COUNT;
    const trustLone = this.covered === 0 || this.members.length === 1;
    const findings = await survey(this.candidates(), expected, trustLone);
    if (this.stopped) return false;
    this.refreshes++;
    this.failure = findings.error ?? this.objectionTo(findings.answer);
    if (this.failure !== undefined) {
      debug('refresh failed: %s', this.failure.message);
      if (!this.known) this.observer.onDiscoveryFailed(this.failure);
      return false;
    }
    const { answer } = findings;
    if (answer === undefined) return false;
    if ('standalone' in answer)
      return this.install(
        new Map([[answer.standalone, []]]),
        new Array<Node>(SLOT_COUNT).fill(answer.standalone),
        true,
      );
    return (answer.covered > 0 || this.covered === 0) && this.adopt(answer);
  }

  private objectionTo(answer: Answer | undefined): SlotwiseError | undefined {
    if (answer === undefined) return undefined;
    const standalone = 'standalone' in answer;
    if (this.known && standalone !== this.isStandalone) {
      return new SlotwiseError(
        'UNSUPPORTED',
        'A server changed its cluster mode. Create a new client.',
      );
    }
    if (!standalone || this.settings.seeds.length === 1) return undefined;
    const message = `${answer.standalone.address} is not in cluster mode, so it must be the only seed.`;
    return new SlotwiseError('UNSUPPORTED', message);
  }

  private adopt({ shards }: SlotMap): boolean {
    const owners = new Array<Node | undefined>(SLOT_COUNT).fill(undefined);
    const replicas = new Map<Node, Node[]>();
    for (const shard of shards) {
      const primary = this.registry.adopt(shard.primary);
      replicas.set(
        primary,
        shard.replicas.map((member) => this.registry.adopt(member)),
      );
      for (const [first, last] of shard.ranges) owners.fill(primary, first, last + 1);
    }
    for (const [slot, owner] of this.patches) owners[slot] = owner;
    return this.install(replicas, owners, false);
  }

  private install(
    replicas: Map<Node, Node[]>,
    owners: (Node | undefined)[],
    standalone: boolean,
  ): boolean {
    const previous = { owners: this.owners, primaries: this.primaries, known: this.known };
    for (const node of this.members) node.role = undefined;
    this.owners = owners;
    this.replicas = replicas;
    this.primaries = [];
    this.members = [];
    this.known = true;
    this.slotMask = standalone ? 0 : SLOT_COUNT - 1;
    this.covered = 0;
    const moved: number[] = [];
    for (let slot = 0; slot < SLOT_COUNT; slot++) {
      const owner = owners[slot];
      if (owner !== undefined) this.covered++;
      if (owner !== undefined && owner.role === undefined) this.promote(owner);
      if (owner !== previous.owners[slot] && previous.known) moved.push(slot);
    }
    for (const node of [...replicas.values()].flat()) {
      if (node.role !== undefined) continue;
      node.role = 'replica';
      this.members.push(node);
    }
    for (const node of previous.primaries) node.deposed ||= node.role !== 'primary';
    for (const slot of moved) this.observer.onOwnerChanged(slot);

    const signature = this.members
      .map((node) => `${node.address} ${node.role} ${node.id}`)
      .sort()
      .join();
    const changed =
      !previous.known || this.patched || moved.length > 0 || signature !== this.signature;
    this.signature = signature;
    this.patched = false;
    if (this.primaries.some((node) => !node.usable)) this.monitor.watchForPromotion();
    if (changed) {
      debug(
        'slot map: %d slots on %d primaries, %d nodes',
        this.covered,
        this.primaries.length,
        this.members.length,
      );
      this.observer.onMapChanged();
    }
    return changed;
  }
}
