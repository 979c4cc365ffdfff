// The wire format, written apart from the client's so that the two check each other.

export const OK = '+OK\r\n';
export const integer = (value) => `:${value}\r\n`;
export const error = (message) => `-${message}\r\n`;
export const array = (items) => `*${items.length}\r\n${items.join('')}`;
export const bulk = (text) => `$${text.length}\r\n${text}\r\n`;

/** Returns the command that starts at `from` and where it ends, or nothing if it is incomplete. */
export function readCommand(text, from) {
  let end = text.indexOf('\r\n', from);
  if (end === -1) return undefined;
  const args = [];
  let at = end + 2;
  for (let count = Number(text.slice(from + 1, end)); count > 0; count--) {
    if ((end = text.indexOf('\r\n', at)) === -1) return undefined;
    at = end + 4 + Number(text.slice(at + 1, end));
    if (at > text.length) return undefined;
    args.push(text.slice(end + 2, at - 2));
  }
  return { args, end: at };
}
