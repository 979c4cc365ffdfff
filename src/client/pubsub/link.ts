import type { Connection } from '../../connection/connection.js';
import type { Node } from '../../connection/node.js';
import type { SlotwiseError } from '../../errors.js';
import { world } from '../../world.js';

const BEAT_MS = 500;
const DEAD_AFTER_BEATS = 8;

/** The subscriber connection to one node, with a heartbeat: an idle one cannot show silence. */
export class Link {
  readonly connection: Connection;
  /** How many topics it carries. */
  load: number = 0;
  private seenReads: number = 0;
  private quietBeats: number = 0;

  constructor(
    readonly node: Node,
    onPush: (frame: Buffer[]) => void,
    onClose: (error: SlotwiseError, wasOpen: boolean) => void,
  ) {
    let wasOpen = false;
    const heartbeat = world.setInterval(() => this.beat(), BEAT_MS).unref();
    this.connection = node.dial('subscriber', {
      onReady: () => (wasOpen = true),
      onPush: (frame) => onPush(frame as Buffer[]),
      onClose: (_, error) => {
        world.clearTimer(heartbeat);
        onClose(error, wasOpen);
      },
    });
  }

  private beat(): void {
    const { connection } = this;
    this.quietBeats = connection.reads === this.seenReads ? this.quietBeats + 1 : 0;
    this.seenReads = connection.reads;
    if (this.quietBeats === 1) connection.ask('ping').catch(() => {});
    // If the lane is silent too, the client starts to watch for a promotion.
    if (this.quietBeats === 2) this.node.ask('hello').catch(() => {});
    if (this.quietBeats > DEAD_AFTER_BEATS) connection.destroy('it did not answer PING');
  }
}
