import { isPermanent } from '../connection/failure.js';
import { Node } from '../connection/node.js';
import { Route, type Request } from '../connection/request.js';
import type { Topology } from '../topology/topology.js';
import { world } from '../world.js';
import { sharedFailure } from './call-errors.js';
import type { Leases } from './leases.js';
import type { Ledger } from './ledger.js';

/** Sends calls that are bound for a node, not a slot, and parks them while it cannot take them. */
export class PickedCalls {
  /** Each parked call, and when to try it again. */
  private readonly parked: Map<Request, number> = new Map();

  constructor(
    private readonly topology: Topology,
    private readonly ledger: Ledger,
    private readonly leases: Leases,
    private readonly wake: () => void,
  ) {}

  get waiting(): number {
    return this.parked.size;
  }

  send(request: Request): void {
    const extras = request.more();
    const node = extras.pick!();
    if (node !== undefined && !(node instanceof Node)) {
      return this.ledger.fail(request, sharedFailure(request, node));
    }
    const leased = request.route === Route.Leased;
    if (node?.usable || (node?.state === 'silent' && request.command.bypassesLane)) {
      if (leased) this.leases.start(request, node);
      else node.send(request);
    } else if (isPermanent(node?.failure)) {
      this.ledger.fail(request, sharedFailure(request, node!.failure!));
    } else {
      extras.obstacle = node?.trouble ?? extras.obstacle ?? 'no primary is available';
      this.topology.refreshSoon();
      this.park(request, 0);
    }
  }

  park(request: Request, delay: number): void {
    this.parked.set(request, world.now() + delay);
    this.wake();
  }

  tick(now: number): void {
    for (const [request, notBefore] of [...this.parked]) {
      if (notBefore > now && !request.settled) continue;
      this.parked.delete(request);
      if (!request.settled) this.send(request);
    }
  }
}
