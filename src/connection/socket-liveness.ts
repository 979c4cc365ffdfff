/** `suspect`: it owes a reply and has been mute for too long. `dead`: no reply will come. */
export type SocketState = 'well' | 'suspect' | 'dead';

/** What a node said, on a fresh socket, about a mute one. */
export type Sighting =
  /** It holds the socket's command: it is blocked, paused or running. */
  | { kind: 'working' }
  /**
   * It has nothing to do for the socket, or will not say. `buffers` changes while bytes move. For
   * `benefitOfDoubt` ms, something may be going on that the node does not show.
   */
  | { kind: 'waiting'; buffers: string; benefitOfDoubt: number };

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
    const { buffers, benefitOfDoubt } = sighting;
    if (this.unchanged?.buffers !== buffers) this.unchanged = { buffers, since: this.muteFor };
    if (this.muteFor - this.unchanged.since >= PATIENCES_UNCHANGED * patience + benefitOfDoubt)
      this.state = 'dead';
  }
}
