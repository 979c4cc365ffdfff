import { SlotwiseError } from '../errors.js';

/** What one server can do, from its own answers. No other code guesses from a version or a brand. */
export class Abilities {
  /** `cluster`, `standalone` or `sentinel`. Unset if it does not say, as proxies do not. */
  mode: string | undefined = undefined;
  private readonly answers: Map<string, boolean> = new Map();

  /** With `dropsUnknown`, it closes the connection on a command that it does not know. */
  constructor(readonly dropsUnknown: boolean) {}

  /** `what` is a command's name, or a form of one. Unset until the server has answered it. */
  has(what: string): boolean | undefined {
    return this.answers.get(what);
  }

  /** Whether the client may send this command for its own purposes. */
  mayAsk(command: string): boolean {
    return this.answers.get(command) ?? !this.dropsUnknown;
  }

  note(what: string, has: boolean): void {
    this.answers.set(what, has);
  }

  /** The error for a connection that the server closed on a command that it has never answered. */
  explainDrop(command: string, lost: SlotwiseError): SlotwiseError | undefined {
    const byServer = lost.code === 'CONNECTION_LOST' && !(lost.cause instanceof SlotwiseError);
    if (!this.dropsUnknown || !byServer) return undefined;
    const message = `${lost.node} closed the connection on ${command}, so it seems to lack that command, or this form of it`;
    return new SlotwiseError('UNSUPPORTED', message, { node: lost.node, cause: lost });
  }
}
