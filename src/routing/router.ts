import { EventEmitter } from 'node:events';
import type { Traffic } from '../connection/connection.js';
import { isPermanent } from '../connection/failure.js';
import type { Node } from '../connection/node.js';
import { Quota } from '../connection/quota.js';
import { Route, type CallSettings, type Request } from '../connection/request.js';
import { ReplyError, UnsafeIntegerError, type SlotwiseError } from '../errors.js';
import { NULL_ARRAY } from '../frame.js';
import { Topology, type TopologyObserver, type TopologySettings } from '../topology/topology.js';
import { world } from '../world.js';
import { abortedError, callError, closedError, sharedFailure } from './call-errors.js';
import { Clock } from './clock.js';
import { Intake } from './intake.js';
import { Leases } from './leases.js';
import { Ledger } from './ledger.js';
import { PickedCalls } from './picked.js';
import { Planner } from './planner.js';
import { Recovery } from './recovery.js';
import { KEY_CHANGED, Session } from './session.js';
import { SlotOrder } from './slot-order.js';
import { Waiters } from './waiters.js';

/** How long `close()` lets a blocked call go on waiting for data. */
const BLOCKED_GRACE_MS = 500;

/** Emitted in the middle of the router's work: listeners must not throw. */
interface RouterEvents {
  map: [];
  owner: [slot: number];
  state: [node: Node];
  health: [node: Node, error: SlotwiseError | undefined];
  laneClosed: [node: Node];
  push: [node: Node, frame: unknown[]];
  stop: [];
}

/** Sees each call, in order, once it can be routed. */
export interface Interceptor {
  /** Returns true if it will settle the call itself. */
  take(request: Request): boolean;
}

/** Takes each call from the client to a connection, and its reply back. */
export class Router implements Traffic {
  readonly events: EventEmitter<RouterEvents> = new EventEmitter();
  readonly topology: Topology;
  readonly ledger: Ledger;
  readonly waiters: Waiters;
  readonly planner: Planner;
  readonly recovery: Recovery;
  readonly unrouted: Quota;
  readonly closed: Promise<void>;
  state: 'open' | 'closing' | 'closed' = 'open';
  timeouts: number = 0;
  interceptor: Interceptor | undefined = undefined;

  private readonly clock: Clock = new Clock((now) => this.tick(now));
  private readonly order: SlotOrder;
  private readonly leases: Leases;
  private readonly picked: PickedCalls;
  private readonly intake: Intake;
  private operations: number = 0;
  private closingSince: number = 0;
  private grace: number = 0;

  constructor(settings: TopologySettings) {
    const wake = (): void => this.clock.wake();
    const topology = (this.topology = new Topology(settings, this, this.observer(wake)));
    const ledger = (this.ledger = new Ledger(wake, (request) => this.order.forget(request)));
    const leases = (this.leases = new Leases(ledger, (slot) => this.order.landed(slot)));
    this.unrouted = new Quota(settings.queueLimit);
    this.order = new SlotOrder(topology, ledger, wake, (request, node) =>
      leases.start(request, node),
    );
    this.picked = new PickedCalls(topology, ledger, leases, wake);
    this.planner = new Planner(topology, ledger, this.order, leases, this.picked, this.unrouted);
    this.recovery = new Recovery(topology, ledger, this.order, leases, this.picked, this.planner);
    this.intake = new Intake(topology, (request) => this.route(request));
    this.waiters = new Waiters(ledger, (request) => this.accept(request));
    this.closed = new Promise((resolve) => this.events.once('stop', resolve));
  }

  /** Starts a call. It settles through its callbacks, perhaps before this returns. */
  submit(request: Request): void {
    if (!this.accept(request)) return;
    const routable = request.command.known && request.extras?.block === undefined;
    // A call to a node of the caller's choice needs no slot map.
    const mapped = this.topology.known || request.extras?.pinned === true;
    if (routable && mapped && this.intake.length === 0) this.route(request);
    else if (this.planner.admit(request, undefined)) this.intake.add(request);
  }

  mayWrite(request: Request): boolean {
    if (request.route === Route.Ordered) return this.order.mayWrite(request);
    if (request.settled) return false;
    if (request.route === Route.Leased) this.leases.beforeWrite(request);
    return true;
  }

  replied(request: Request, reply: unknown, inexact: bigint | undefined): void {
    const { route, slot, command } = request;
    if (reply instanceof ReplyError) {
      this.recovery.onErrorReply(request, reply);
    } else if (request.extras !== undefined || inexact !== undefined) {
      this.deliver(request, reply, inexact);
    } else {
      this.ledger.succeed(request, command.shaped(reply, request.settings));
    }
    if (route === Route.Ordered) this.order.landed(slot);
  }

  lost(request: Request, error: SlotwiseError | undefined): void {
    const { route, slot } = request;
    if (this.state !== 'closed') this.recovery.onLost(request, error);
    if (route === Route.Ordered) this.order.landed(slot);
  }

  /** Runs an operation of several calls, which `close()` treats as one that it has accepted. */
  async operate<Result>(
    settings: CallSettings,
    run: (settings: CallSettings) => Promise<Result>,
  ): Promise<Result> {
    this.operations++;
    try {
      return await run(this.state === 'open' ? { ...settings, accepted: true } : settings);
    } finally {
      this.operations--;
    }
  }

  /** Takes no more calls, and stops once the accepted ones have settled. Operations get `grace` ms. */
  close(grace: number): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    this.closingSince = world.now();
    this.grace = grace;
    if (this.ledger.pending + this.operations === 0) this.destroy();
    else this.clock.wake();
  }

  destroy(): void {
    if (this.state === 'closed') return;
    this.state = 'closed';
    for (const request of this.ledger.deadlines.all())
      this.ledger.abandon(request, closedError(request));
    this.clock.stop();
    this.topology.stop();
    this.events.emit('stop');
  }

  private route(request: Request): void {
    if (this.interceptor?.take(request) !== true) this.planner.route(request);
  }

  private accept(request: Request): boolean {
    const { signal, accepted } = request.settings;
    if (this.state !== 'open' && !(accepted && this.isInGrace())) {
      request.reject(closedError(request), request);
    } else if (signal?.aborted) {
      request.reject(abortedError(request), request);
    } else {
      this.ledger.open(request);
      return true;
    }
    return false;
  }

  private isInGrace(): boolean {
    return this.state === 'closing' && world.now() - this.closingSince <= this.grace;
  }

  private deliver(request: Request, reply: unknown, inexact: bigint | undefined): void {
    const { command, settings, extras, route, connection } = request;
    if (extras?.script !== undefined) connection!.scripts.add(extras.script.sha);
    if (command.id === 'script|flush') connection!.scripts.clear();
    if (request.settled) return;
    if (inexact !== undefined && extras?.block === undefined) {
      const details = {
        command: command.name,
        node: connection!.target.address,
        outcome: 'ran',
      } as const;
      return this.ledger.fail(request, new UnsafeIntegerError(inexact, details));
    }
    if (command.id === 'watch' && route === Route.Leased)
      return this.ledger.succeed(request, this.openSession(request));
    if (
      (reply === null || reply === NULL_ARRAY) &&
      route === Route.Session &&
      extras?.block !== undefined
    ) {
      return (settings.session as Session).abandon(request, KEY_CHANGED);
    }
    const value = command.shaped(reply, settings);
    const ownConnection = route === Route.Leased || route === Route.Session;
    if (ownConnection && settings.waitReplicas > 0 && command.writes)
      this.leases.awaitReplicas(request, value);
    else this.ledger.succeed(request, value);
  }

  private openSession(watch: Request): Session {
    const { node, connection } = this.leases.detach(watch);
    return new Session(watch, node, connection, this.ledger);
  }

  private tick(now: number): boolean {
    let busy = this.ledger.deadlines.tick(now, this.expire);
    for (const node of this.topology.registry.all) busy = node.tick() || busy;
    this.intake.drain();
    this.order.resumeAll();
    this.picked.tick(now);
    this.waiters.nudge();
    if (this.state === 'closing') return this.continueClosing(now - this.closingSince);
    return (
      busy ||
      this.intake.length + this.order.heldSlots + this.picked.waiting + this.waiters.size > 0
    );
  }

  private continueClosing(elapsed: number): boolean {
    if (elapsed > BLOCKED_GRACE_MS) {
      for (const request of this.leases.blockedCalls)
        this.ledger.abandon(request, closedError(request));
    }
    if (this.ledger.pending === 0 && (this.operations === 0 || !this.isInGrace())) this.destroy();
    return true;
  }

  private readonly expire = (request: Request): void => {
    const { command, settings, extras, slot, onWire, connection } = request;
    const owner = this.topology.owners[slot];
    const node = onWire ? connection!.target.address : (owner ?? connection?.target)?.address;
    const message = `${command.name} timed out after ${settings.timeout} ms: ${this.obstacleOf(request)}`;
    this.timeouts++;
    this.ledger.abandon(
      request,
      callError(request, extras?.ran ? 'NOT_REPLICATED' : 'TIMEOUT', message, undefined, node),
    );
  };

  private obstacleOf({ extras, slot, onWire, connection, quota, route }: Request): string {
    if (extras?.ran) return 'it ran, but its replicas have not acknowledged it';
    if (onWire) return `no reply came from ${connection!.where}`;
    if (quota === this.unrouted && slot === -1 && route === Route.Ordered)
      return this.intake.obstacle;
    const owner = this.topology.owners[slot];
    if (slot !== -1 && owner === undefined) return `no node serves slot ${slot}`;
    return (
      owner?.trouble ??
      extras?.obstacle ??
      this.order.obstacleOf(slot) ??
      (connection?.target as Node | undefined)?.trouble ??
      'it was still queued behind earlier calls'
    );
  }

  private observer(wake: () => void): TopologyObserver {
    const { events } = this;
    const resume = (): void => {
      this.intake.drain();
      this.order.resumeAll();
      this.waiters.nudge();
    };
    return {
      wake,
      onState: (node) => {
        if (node.usable) queueMicrotask(resume);
        else if (node.role === 'primary') this.topology.monitor.watchForPromotion();
        events.emit('state', node);
      },
      onHealth: (node, error) => {
        if (node.role === undefined && !node.deposed) return;
        this.topology.refreshSoon();
        events.emit('health', node, error);
      },
      onLaneClosed: (node) => {
        if (node.role !== undefined && node.state !== 'down') this.topology.refreshSoon();
        events.emit('laneClosed', node);
      },
      onPush: (node, frame) => events.emit('push', node, frame),
      onOwnerChanged: (slot) => {
        this.order.ownerChanged(slot);
        events.emit('owner', slot);
      },
      onMapChanged: () => {
        // A deposed node's calls come back first, so that they leave with the rest.
        for (const node of this.topology.registry.all) if (node.deposed) node.abandonIfLost();
        for (const request of this.leases.stranded(this.topology.owners))
          this.lost(request, undefined);
        resume();
        events.emit('map');
      },
      onDiscoveryFailed: (error) => {
        this.waiters.nudge();
        if (!isPermanent(error)) return;
        for (const request of this.intake.takeAll())
          this.ledger.fail(request, sharedFailure(request, error));
      },
    };
  }
}
