import { debug } from '../diagnostics.js';
import { SlotwiseError } from '../errors.js';
import { formatAddress, type Address } from '../address.js';
import { type Timer, world } from '../world.js';
import { Connection, type ConnectionOwner, type Traffic } from './connection.js';
import { describeSilence } from './failure.js';
import { Fences } from './fences.js';
import type { Purpose } from './handshake.js';
import { LeasePool } from './pool.js';
import { Quota } from './quota.js';
import { Route, type Request } from './request.js';
import type { ConnectionSettings, Target } from './settings.js';

/** `idle`: not dialed. `silent`: owes replies and sends nothing. `down`: the last dial failed. */
export type NodeState = 'idle' | 'connecting' | 'up' | 'silent' | 'down';

// In ticks of the router's 10 ms clock, which stands still while the event loop does.
const SILENT_AFTER = 30;
const PROBE_EVERY = 100;
const PROBE_GRACE = 20;
const REPORT_AFTER = 500;
const GIVE_UP_AFTER = 1500;

const REDIAL_MIN_MS = 25;
const REDIAL_MAX_MS = 500;
const RECYCLE_GAP_MS = 1000;

export interface NodeObserver {
  /** The node's state changed. */
  onState(node: Node): void;
  /** It went down, or came back if there is no `error`. */
  onHealth(node: Node, error: SlotwiseError | undefined): void;
  onLaneClosed(node: Node): void;
  onPush(node: Node, frame: unknown[]): void;
  /** It has begun to owe replies, so it needs ticks. */
  wake(): void;
}

/** One server: its lane, its pool, and what they show of its health. */
export class Node implements Target {
  readonly host: string;
  readonly port: number;
  readonly address: string;
  id: string = '';
  hostname: string | undefined = undefined;
  zone: string | undefined = undefined;
  /** Unset while the slot map does not list it. */
  role: 'primary' | 'replica' | undefined = undefined;
  /** It lost its last slot, and may still owe replies from before. */
  deposed: boolean = false;
  state: NodeState = 'idle';
  /** Calls may be sent to it now. */
  usable: boolean = true;
  /** Why it is down. */
  failure: SlotwiseError | undefined = undefined;
  /** A smoothed round trip in milliseconds, once measured. */
  latency: number = Infinity;
  /** As a replica, it is passed over until this time. */
  shunnedUntil: number = 0;
  lane: Connection | undefined = undefined;
  readonly quota: Quota;
  readonly pool: LeasePool;
  readonly fences: Fences = new Fences();

  private quietTicks: number = 0;
  private seenReads: number = 0;
  private probe: Connection | undefined = undefined;
  private probeAnsweredAt: number = Infinity;
  private failedDials: number = 0;
  private redial: Timer | undefined = undefined;
  private reportedDown: boolean = false;
  private draining: boolean = false;
  private recycledAt: number = -Infinity;
  private stopped: boolean = false;

  constructor(
    { host, port }: Address,
    readonly isSeed: boolean,
    private readonly settings: ConnectionSettings,
    private readonly traffic: Traffic,
    private readonly observer: NodeObserver,
  ) {
    this.host = host;
    this.port = port;
    this.address = formatAddress(this);
    this.quota = new Quota(settings.queueLimit);
    this.pool = new LeasePool(settings.pool, (forget) => {
      const onClose = (lease: Connection): void => {
        forget(lease);
        if (this.fences.note(lease) && this.lane !== undefined) this.fences.sendOn(this.lane);
      };
      return this.dial('lease', { onClose });
    });
  }

  get isIdle(): boolean {
    const { lane, quota, pool } = this;
    return (lane?.isIdle ?? true) && quota.calls + pool.leased.size + pool.waiters === 0;
  }

  /** Why calls to it are waiting, if it is to blame. */
  get trouble(): string | undefined {
    const { lane, state } = this;
    if (state === 'down') return this.failure?.message;
    if (lane === undefined || state === 'up') return undefined;
    return `${lane.where}: ${describeSilence(lane.stage)}`;
  }

  send(request: Request): void {
    (this.lane ?? this.openLane()).send(request);
  }

  /** Sends a command of the client's own on the lane. */
  ask(word: string, ...args: string[]): Promise<unknown> {
    if (this.stopped) return Promise.reject(new SlotwiseError('CLOSED', 'The node is closed.'));
    this.observer.wake();
    return (this.lane ?? this.openLane()).ask(word, ...args);
  }

  /** Opens a connection that the caller must close. */
  dial(purpose: Purpose, owner: ConnectionOwner): Connection {
    return new Connection(this, this.settings, purpose, this.traffic, owner);
  }

  /** Another server has the address now: reconnects once the lane's replies are in. */
  recycle(): void {
    if (this.lane === undefined || world.now() - this.recycledAt < RECYCLE_GAP_MS) return;
    this.recycledAt = world.now();
    this.draining = true;
    this.setState(this.state);
  }

  /** Watches for silence. Returns whether it needs further ticks. */
  tick(): boolean {
    if (this.deposed) this.abandonIfLost();
    const { lane } = this;
    if (lane === undefined) return false;
    if (!lane.owesReplies || lane.reads !== this.seenReads) {
      this.seenReads = lane.reads;
      if (this.quietTicks > 0) this.endSilence();
      if (this.state === 'silent' && lane.stage === 'ready') this.markUp();
      if (lane.owesReplies) return true;
      if (this.pool.leased.size === 0) this.deposed = false;
      if (this.draining) lane.destroy('its address now leads to another server');
      return this.lane !== lane;
    }
    if (++this.quietTicks >= SILENT_AFTER && this.state !== 'down') this.whileSilent(lane);
    return true;
  }

  /** Gives up on a deposed node's replies if it does not answer. */
  abandonIfLost(): void {
    if (this.state !== 'silent' && this.state !== 'down') return;
    const reason = 'the node stopped replying and its slots went to another';
    this.report(
      new SlotwiseError('CONNECTION_LOST', `${this.address}: ${reason}`, { node: this.address }),
    );
    this.deposed = false;
    this.lane?.destroy(reason);
    this.pool.dropConnections(reason);
  }

  stop(): void {
    this.stopped = true;
    this.usable = false;
    world.clearTimer(this.redial);
    this.lane?.destroy();
    this.pool.stop();
  }

  private whileSilent(lane: Connection): void {
    if (this.state !== 'silent') this.setState('silent');
    if (lane.stage !== 'ready') return;
    if (this.quietTicks === REPORT_AFTER) {
      this.report(new SlotwiseError('TIMEOUT', this.trouble!, { node: this.address }));
    }
    if (this.quietTicks % PROBE_EVERY === 0) {
      this.probe ??= this.dial('probe', {
        onReady: () => (this.probeAnsweredAt = this.quietTicks),
        onClose: () => (this.probe = undefined),
      });
    }
    // A slow node keeps its socket: looking through it is costly, and closing it loses replies.
    if (this.quietTicks % 10 !== 0) return;
    const awaited = lane.unanswered().filter((request) => !request.settled);
    const onlyLaneIsDead = this.quietTicks >= this.probeAnsweredAt + PROBE_GRACE;
    const giveUp = onlyLaneIsDead
      ? awaited.every((request) => request.command.repeatable && !request.command.runsScript)
      : awaited.length === 0
        ? this.quietTicks >= GIVE_UP_AFTER ||
          (this.role !== 'primary' && lane.unanswered().length > 0)
        : awaited.every((request) => request.route === Route.Replica);
    if (giveUp) lane.destroy('it stopped replying');
  }

  private endSilence(): void {
    this.quietTicks = 0;
    this.probeAnsweredAt = Infinity;
    this.probe?.destroy();
  }

  private openLane(): Connection {
    world.clearTimer(this.redial);
    let opened = false;
    const owner: ConnectionOwner = {
      onReady: (lane) => {
        opened = true;
        this.zone = lane.greeting!.zone ?? this.zone;
        this.markUp();
      },
      onClose: (lane, error) => this.onLaneClose(lane, error, opened),
      onPush: (frame) => this.observer.onPush(this, frame),
    };
    const lane = (this.lane = this.dial('lane', owner));
    this.fences.sendOn(lane);
    this.seenReads = 0;
    if (this.state === 'idle') this.state = 'connecting';
    this.observer.wake();
    return lane;
  }

  private onLaneClose(lane: Connection, error: SlotwiseError, opened: boolean): void {
    this.lane = undefined;
    this.draining = false;
    this.endSilence();
    if (this.stopped) return;
    this.fences.note(lane);
    this.observer.onLaneClosed(this);
    if (opened) {
      // After silence it stays out of use until the new lane has answered.
      if (this.state !== 'silent') this.setState('idle');
      return this.redialIn(REDIAL_MIN_MS);
    }
    this.failure = error;
    this.setState('down');
    this.report(error);
    this.redialIn(Math.min(REDIAL_MAX_MS, REDIAL_MIN_MS * 2 ** this.failedDials++));
  }

  private redialIn(delay: number): void {
    const redial = (): void => {
      if (this.lane !== undefined) return;
      if (this.role !== undefined) this.openLane();
      else this.setState('idle');
    };
    world.clearTimer(this.redial);
    this.redial = world.setTimeout(redial, delay * (0.75 + world.random() / 2)).unref();
  }

  private markUp(): void {
    this.failure = undefined;
    this.failedDials = 0;
    this.setState('up');
    this.report(undefined);
  }

  private setState(state: NodeState): void {
    if (state !== this.state) debug('node %s is %s', this.address, state);
    this.state = state;
    this.usable = state !== 'silent' && state !== 'down' && !this.draining;
    if (!this.usable) this.lane?.recall();
    this.observer.onState(this);
  }

  private report(error: SlotwiseError | undefined): void {
    if (this.reportedDown === (error !== undefined)) return;
    this.reportedDown = error !== undefined;
    this.observer.onHealth(this, error);
  }
}
