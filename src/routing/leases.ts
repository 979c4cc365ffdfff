import { readBlockTime, writeBlockTime, type BlockTime } from '../commands/blocking.js';
import type { Connection } from '../connection/connection.js';
import type { Node } from '../connection/node.js';
import type { Borrower } from '../connection/pool.js';
import { Route, type Request } from '../connection/request.js';
import type { SlotwiseError } from '../errors.js';
import { world } from '../world.js';
import { callError } from './call-errors.js';
import type { Ledger } from './ledger.js';

/** A call that was blocked this long was being served, so its patience starts afresh. */
const SERVED_AFTER_MS = 250;
/** WAIT should give its count just before the call's deadline. */
const WAIT_MARGIN_MS = 20;

interface Lease {
  blockTime: BlockTime | undefined;
  /** When the block ends, once it has begun. */
  blockEndsAt: number | undefined;
  writtenAt: number;
  waitingSince: number;
  /** Later calls on its slot wait for its reply. */
  holdsSlot: boolean;
  node: Node | undefined;
  borrower: Borrower | undefined;
  connection: Connection | undefined;
}

/** Runs calls on connections of their own: blocking ones, WATCH, and writes that wait for replicas. */
export class Leases {
  private readonly leases: Map<Request, Lease> = new Map();

  constructor(
    private readonly ledger: Ledger,
    private readonly landed: (slot: number) => void,
  ) {}

  get blockedCalls(): Request[] {
    return [...this.leases].flatMap(([request, { blockTime }]) => (blockTime ? request : []));
  }

  /** Calls that still wait for a connection of a node that no longer owns their slot. */
  stranded(owners: readonly (Node | undefined)[]): Request[] {
    return [...this.leases].flatMap(([request, { node, borrower, connection }]) =>
      borrower && !connection && !request.extras!.pick && node !== owners[request.slot]
        ? request
        : [],
    );
  }

  /** Marks a call as one that needs a lease, wherever it ends up. */
  enrol(request: Request, blockTime: BlockTime | undefined): void {
    const lease: Lease = {
      blockTime,
      blockEndsAt: undefined,
      writtenAt: 0,
      waitingSince: world.now(),
      holdsSlot: false,
      node: undefined,
      borrower: undefined,
      connection: undefined,
    };
    request.route = Route.Leased;
    this.leases.set(request, lease);
    request.more().onSettled = () => {
      this.leases.delete(request);
      // Only closing its connection takes a command back from the server.
      if (request.onWire || request.extras!.ran) lease.connection?.destroy();
      this.end(request, lease);
    };
  }

  /** Returns whether the slot's later calls must wait for this one's reply. */
  start(request: Request, node: Node): boolean {
    const lease = this.leases.get(request)!;
    const extras = request.more();
    lease.node = node;
    lease.holdsSlot = lease.blockTime === undefined && request.command.writes && !extras.pick;
    lease.borrower = (connection) => {
      extras.obstacle = undefined;
      lease.connection = connection;
      node.fences.sendOn(connection);
      connection.send(request);
    };
    extras.obstacle = `all ${node.pool.max} pooled connections to ${node.address} are in use; raise pool.max`;
    node.pool.acquire(lease.borrower);
    return lease.holdsSlot;
  }

  /** The block, and its share of the deadline, begin when the call is written. */
  beforeWrite(request: Request): void {
    const lease = this.leases.get(request)!;
    const { blockTime, blockEndsAt } = lease;
    if (blockTime === undefined) return;
    const now = (lease.writtenAt = world.now());
    if (blockEndsAt === undefined) lease.blockEndsAt = now + readBlockTime(request.args, blockTime);
    else if (blockEndsAt < Infinity) writeBlockTime(request.args, blockTime, blockEndsAt - now);
    const block = Math.max(0, lease.blockEndsAt! - now);
    if (block > 0) this.ledger.rearm(request, Math.ceil(block) + request.settings.timeout);
  }

  /** The call did not run, and is about to be routed again. */
  suspend(request: Request): void {
    const lease = this.leases.get(request);
    if (lease === undefined) return;
    if (lease.writtenAt > 0) {
      const now = world.now();
      if (now - lease.writtenAt > SERVED_AFTER_MS) {
        lease.waitingSince = now;
        request.more().redirects = request.more().attempts = 0;
      }
      lease.writtenAt = 0;
      this.ledger.rearm(
        request,
        Math.max(0, Math.ceil(lease.waitingSince + request.settings.timeout - now)),
      );
    }
    this.end(request, lease);
  }

  /** Hands the call's connection to the caller, who must release it. */
  detach(request: Request): { node: Node; connection: Connection } {
    const lease = this.leases.get(request)!;
    const held = { node: lease.node!, connection: lease.connection! };
    lease.connection = undefined;
    return held;
  }

  /** Settles a write that has run, once enough replicas hold it. */
  awaitReplicas(request: Request, value: unknown): void {
    const { settings, command, connection } = request;
    const lease = this.leases.get(request);
    const shortfall = (what: string, cause?: SlotwiseError): void => {
      const message = `${command.name} ran on the primary, but ${what}. A failover could lose it.`;
      this.ledger.fail(request, callError(request, 'NOT_REPLICATED', message, cause));
    };
    request.more().ran = true;
    if (lease?.blockTime !== undefined) this.ledger.rearm(request, settings.timeout);
    if (lease !== undefined) this.freeSlot(request, lease);
    const time = this.ledger.deadlines.remaining(request) - WAIT_MARGIN_MS;
    const limit = time === Infinity ? 0 : Math.max(1, Math.floor(time));
    connection!.ask('wait', String(settings.waitReplicas), String(limit)).then(
      (count) => {
        if (lease !== undefined) this.end(request, lease);
        if ((count as number) >= settings.waitReplicas) this.ledger.succeed(request, value);
        else
          shortfall(
            `only ${count as number} of ${settings.waitReplicas} replicas acknowledged it in time`,
          );
      },
      (error: SlotwiseError) => shortfall(`WAIT failed: ${error.message}`, error),
    );
  }

  private end(request: Request, lease: Lease): void {
    const { node, borrower, connection } = lease;
    lease.borrower = lease.connection = undefined;
    if (borrower !== undefined) node!.pool.withdraw(borrower);
    if (connection !== undefined) node!.pool.release(connection);
    this.freeSlot(request, lease);
  }

  private freeSlot(request: Request, lease: Lease): void {
    if (!lease.holdsSlot) return;
    lease.holdsSlot = false;
    this.landed(request.slot);
  }
}
