import { array, bulk } from '../model/resp.mjs';

/** A bare connection that compares the bytes that come back with what a script expects. */
export class Wire {
  closed = false;
  #heard = '';

  /** `until` waits for a condition, and gives up quietly. */
  constructor(write, until) {
    this.write = write;
    this.until = until;
  }

  receive(text) {
    this.#heard += text;
  }

  send(command) {
    this.write(array(command.split(' ').map(bulk)));
  }

  /** `expected` is a pattern, or the exact reply with `|` for each line break. Returns the match. */
  async hear(expected) {
    const text = () => this.#heard.replaceAll('\r\n', '|');
    const match = () =>
      typeof expected === 'string'
        ? text() === `${expected}|`
        : text().endsWith('|') && expected.exec(text());
    await this.until(match);
    const found = match();
    if (!found) throw new Error(`Expected ${expected}, and heard ${text()}`);
    this.#heard = '';
    return found;
  }

  say(command, expected) {
    this.send(command);
    return this.hear(expected);
  }

  /** Repeats a command until its reply matches. */
  async sayUntil(command, pattern) {
    await this.until(async () => pattern.test((await this.say(command, /^[^]+$/))[0]));
    return this.say(command, pattern);
  }
}
