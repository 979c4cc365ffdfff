import { ReplyError } from '../errors.js';
import type { Connection, ConnectionOwner } from './connection.js';
import type { RoundTrip } from './round-trip.js';
import type { Sighting } from './socket-liveness.js';

const MAX_GAP_MS = 5000;
/** A probe that is mute for this long may be lost itself. */
const REPLACE_AFTER_MS = 5000;
/** A planned failover pauses writes for at most this long. */
const FAILOVER_PAUSE_MS = 5000;
/** The slowest upload that is waited for when the server will not tell of its progress. */
const SLOW_BYTES_PER_MS = 32;

/** Reads one connection's line in the reply to CLIENT LIST. */
function sightingOf(suspect: Connection, reply: unknown): Sighting {
  if (reply instanceof ReplyError && reply.code === 'BUSY') return { kind: 'working' };
  if (typeof reply !== 'string' || suspect.identity === undefined) {
    const owed = suspect.unanswered();
    const pause = owed.some(({ command }) => command.writes || !command.repeatable);
    const bytes = owed.reduce((sum, { size }) => sum + size, 0);
    const benefitOfDoubt = (pause ? FAILOVER_PAUSE_MS : 0) + bytes / SLOW_BYTES_PER_MS;
    return { kind: 'untold', benefitOfDoubt };
  }
  const { id, address } = suspect.identity;
  const line = reply.split('\n').find((each) => each.startsWith(`id=${id} addr=${address} `)) ?? '';
  if (/ flags=\S*b/.test(line)) return { kind: 'working' };
  return { kind: 'waiting', buffers: line.match(/ (qbuf|argv-mem|omem)=\d+/g)?.join() ?? '' };
}

/** Asks a node, on a fresh socket, what has become of its mute ones. */
export class Probe {
  /** Its last question has had no answer. */
  unanswered: boolean = false;
  private connection: Connection | undefined = undefined;
  private asking: boolean = false;
  private askIn: number = 0;

  constructor(
    private readonly dial: (owner: ConnectionOwner) => Connection,
    private readonly roundTrip: RoundTrip,
  ) {}

  tick(suspects: Connection[], elapsed: number): void {
    if (suspects.length === 0) return this.stop();
    const { patience } = this.roundTrip;
    if ((this.connection?.liveness.muteFor ?? 0) > Math.max(REPLACE_AFTER_MS, 2 * patience))
      this.connection!.destroy('it stopped replying');
    this.askIn -= elapsed;
    if (this.asking || this.askIn > 0) return;
    const shortest = Math.min(...suspects.map(({ liveness }) => liveness.muteFor));
    this.askIn = Math.max(patience, Math.min(MAX_GAP_MS, shortest / 8));
    void this.ask(suspects);
  }

  stop(): void {
    this.unanswered = false;
    this.askIn = 0;
    this.connection?.destroy();
  }

  private async ask(suspects: Connection[]): Promise<void> {
    const connection = (this.connection ??= this.dial({
      onClose: () => (this.connection = undefined),
    }));
    const reads = suspects.map((suspect) => suspect.reads);
    const ids = suspects.flatMap(({ identity }) => identity?.id ?? []);
    this.asking = this.unanswered = true;
    const question = ids.length > 0 ? ['LIST', 'ID', ...ids] : ['INFO'];
    const reply = await connection.ask('client', ...question).catch((error: unknown) => error);
    this.asking = false;
    // Being turned away shows a live node too, and says nothing of the other sockets.
    if (connection.stage === 'closed' && connection.greeting === undefined && connection.reads > 0)
      this.unanswered = false;
    if (reply instanceof Error && !(reply instanceof ReplyError)) return;
    this.unanswered = false;
    for (const [index, suspect] of suspects.entries()) {
      if (suspect.reads === reads[index])
        suspect.liveness.sighted(sightingOf(suspect, reply), this.roundTrip.patience);
    }
  }
}
