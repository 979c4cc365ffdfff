/** `suspect`: it owes a reply and has been mute for too long. `dead`: no reply will come. */
export type SocketState = 'well' | 'suspect' | 'dead';

/** What a node said, on a fresh socket, about a mute one. */
export type Sighting =
  /** It holds the socket's command: it is blocked, paused or running. */
  | { kind: 'working' }
  /** It has nothing to do for the socket. `buffers` changes while bytes move. */
  | { kind: 'waiting'; buffers: string }
  /** It answers, and will not say. A reply may be held up for `benefitOfDoubt` ms. */
  | { kind: 'untold'; benefitOfDoubt: number };

/** Leaves time for TCP to send a lost packet again, twice. */
const PATIENCES_UNCHANGED = 3;

/** Is this socket alive? Silence makes it suspect, and only its node's word makes it dead. */
export class SocketLiveness {
  state: SocketState = 'well';
  muteFor: number = 0;
  private unchanged: { buffers: string; since: number } | undefined = undefined;

  /** Bytes moved, or it owes nothing. */
  moved(): void {
    if (this.state === 'dead') return;
    this.state = 'well';
    this.muteFor = 0;
    this.unchanged = undefined;
  }

  stayedMute(elapsed: number, patience: number): void {
    this.muteFor += elapsed;
    if (this.state === 'well' && this.muteFor >= patience) this.state = 'suspect';
  }

  sighted(sighting: Sighting, patience: number): void {
    if (this.state !== 'suspect') return;
    if (sighting.kind === 'working') {
      this.unchanged = undefined;
      return;
    }
    const buffers = sighting.kind === 'waiting' ? sighting.buffers : '';
    if (this.unchanged?.buffers !== buffers) this.unchanged = { buffers, since: this.muteFor };
    const doubt = sighting.kind === 'untold' ? sighting.benefitOfDoubt : 0;
    if (this.muteFor - this.unchanged.since >= PATIENCES_UNCHANGED * patience + doubt)
      this.state = 'dead';
  }
}
