import Denque from 'denque';
import type { Address } from '../address.js';
import { isPermanent } from '../connection/failure.js';
import type { Node } from '../connection/node.js';
import { Route, type Request } from '../connection/request.js';
import { SLOT_COUNT } from '../topology/key-slot.js';
import type { Topology } from '../topology/topology.js';
import { world } from '../world.js';
import { sharedFailure } from './call-errors.js';
import type { Ledger } from './ledger.js';

const MAX_BACKOFF_MS = 100;

export function backoff(attempts: number): number {
  return Math.min(MAX_BACKOFF_MS, 5 * 2 ** attempts) * (0.5 + world.random() / 2);
}

/** The calls of one slot that may not be sent yet. */
class Hold {
  /** In call order. */
  queue: Denque<Request> = new Denque();
  /** Calls that came back. They are older than those in `queue`. */
  returned: Request[] = [];
  /** Changes whenever calls that were released, and are not yet written, must come back. */
  round: number = 0;
  /** Changes whenever earlier ASK replies stop being true. */
  generation: number = -1;
  askTarget: Address | undefined = undefined;
  /** Send one call alone next: a server might refuse it, then accept the one behind it. */
  probing: boolean = false;
  notBefore: number = 0;
  abandoned: number = 0;
  obstacle: string | undefined = undefined;
}

export interface Retry {
  /** Milliseconds to wait. */
  delay: number;
  obstacle: string;
  askTarget?: Address;
  /** Start again from the slot's owner. */
  forgetAsks?: boolean;
}

/**
 * Keeps each slot's calls in order. The rule: a slot's unanswered calls are all on one connection.
 * When that would stop being so, later calls wait in a hold until the earlier ones are answered.
 */
export class SlotOrder {
  private readonly inFlight: Int32Array = new Int32Array(SLOT_COUNT);
  private readonly holds: Map<number, Hold> = new Map();
  private stamp: number = 0;

  /** `startLease` tells whether the slot must wait for that call's reply. */
  constructor(
    private readonly topology: Topology,
    private readonly ledger: Ledger,
    private readonly wake: () => void,
    private readonly startLease: (request: Request, node: Node) => boolean,
  ) {}

  get heldSlots(): number {
    return this.holds.size;
  }

  /** Sends a new call, or holds it. */
  enter(request: Request): void {
    const { slot } = request;
    const owner = this.topology.owners[slot];
    if (owner === undefined || !owner.usable || (this.holds.size !== 0 && this.holds.has(slot))) {
      return this.queue(request);
    }
    this.inFlight[slot]++;
    owner.send(request);
  }

  /** Puts a call behind the slot's earlier ones. */
  queue(request: Request): void {
    const hold = this.holdOf(request.slot);
    hold.queue.push(request);
    this.release(request.slot, hold);
  }

  /** Takes back a call that did not run. Without `retry` it was never written. */
  takeBack(request: Request, retry?: Retry): void {
    const hold = this.holdOf(request.slot);
    hold.returned.push(request);
    hold.round = ++this.stamp;
    if (retry === undefined) return;
    hold.probing = true;
    hold.obstacle = retry.obstacle;
    if (retry.delay > 0) hold.notBefore = Math.max(hold.notBefore, world.now() + retry.delay);
    if (retry.forgetAsks) hold.generation = ++this.stamp;
    if (retry.askTarget !== undefined) {
      hold.askTarget = retry.askTarget;
      request.more().askedIn = hold.generation;
    }
  }

  /** Whether a call on a lane may be written. If not, it is taken back. */
  mayWrite(request: Request): boolean {
    if (!request.settled) {
      if (this.holds.size === 0) return true;
      const hold = this.holds.get(request.slot);
      if (
        hold === undefined ||
        hold.round === (request.extras?.releasedIn ?? 0) ||
        hold.round === 0
      ) {
        return true;
      }
      hold.returned.push(request);
    }
    this.landed(request.slot);
    return false;
  }

  /** One of the slot's calls has left its connection. */
  landed(slot: number): void {
    if (--this.inFlight[slot] === 0 && this.holds.size !== 0) this.resume(slot);
  }

  resume(slot: number): void {
    const hold = this.holds.get(slot);
    if (hold !== undefined) this.release(slot, hold);
  }

  resumeAll(): void {
    for (const [slot, hold] of this.holds) this.release(slot, hold);
  }

  ownerChanged(slot: number): void {
    if (this.inFlight[slot] === 0 && !this.holds.has(slot)) return;
    const hold = this.holdOf(slot);
    hold.round = hold.generation = ++this.stamp;
    hold.notBefore = Math.min(hold.notBefore, world.now() + MAX_BACKOFF_MS / 2);
  }

  /** Keeps calls that timed out from piling up behind one that has not. */
  forget({ slot }: Request): void {
    const hold = this.holds.get(slot);
    if (hold === undefined || ++hold.abandoned * 2 < hold.queue.length + hold.returned.length)
      return;
    hold.queue = new Denque(hold.queue.toArray().filter((request) => !request.settled));
    hold.returned = hold.returned.filter((request) => !request.settled);
    hold.abandoned = 0;
  }

  obstacleOf(slot: number): string | undefined {
    return this.holds.get(slot)?.obstacle;
  }

  private holdOf(slot: number): Hold {
    let hold = this.holds.get(slot);
    if (hold === undefined) {
      this.holds.set(slot, (hold = new Hold()));
      hold.generation = ++this.stamp;
      this.wake();
    }
    return hold;
  }

  private release(slot: number, hold: Hold): void {
    if (this.inFlight[slot] > 0) return;
    if (hold.returned.length > 0) {
      const returned = hold.returned.splice(0).sort((a, b) => a.sequence - b.sequence);
      for (const request of returned.reverse()) hold.queue.unshift(request);
    }
    let lane: Node | undefined;
    let asking = false;
    for (let request; (request = hold.queue.peekFront()) !== undefined;) {
      if (request.settled) {
        hold.queue.shift();
        continue;
      }
      if (lane === undefined && hold.notBefore > world.now()) return;
      const asked = request.extras?.askedIn === hold.generation;
      const node = asked ? this.topology.registry.at(hold.askTarget!) : this.topology.owners[slot];
      const leased = request.route === Route.Leased;
      if (lane !== undefined && (node !== lane || leased)) return;
      if (node === undefined || !node.usable) return this.stall(hold, node, asked);

      hold.queue.shift();
      const extras = request.more();
      extras.asking = asking = asked;
      extras.releasedIn = hold.round;
      if (hold.probing) extras.attempts++;
      if (!leased) {
        this.inFlight[slot]++;
        (lane = node).send(request);
      } else if (this.startLease(request, node)) {
        this.inFlight[slot]++;
        hold.probing = false;
        return;
      }
      if (hold.probing && !leased) {
        hold.probing = false;
        return;
      }
    }
    if (!asking || lane === undefined) this.holds.delete(slot);
  }

  private stall(hold: Hold, node: Node | undefined, asked: boolean): void {
    this.topology.refreshSoon();
    if (isPermanent(node?.failure)) {
      for (let request; (request = hold.queue.shift()) !== undefined;) {
        this.ledger.fail(request, sharedFailure(request, node!.failure!));
      }
    } else if (asked) {
      // The owner may name another target by now.
      hold.generation = ++this.stamp;
      hold.notBefore = world.now() + MAX_BACKOFF_MS;
      hold.obstacle = node!.trouble;
    }
  }
}
