// A real server behind a relay that changes one thing, in place of a service that cannot run here.
import { onTestFinished } from 'vitest';
import { BINARY, Decoder } from '../../dist/protocol/decoder.js';
import { bulk, wire } from './reads';
import { Relay } from './relay.mjs';

/** A command that the real server answers with this error, in its turn. */
export const refusal = (text) => ['EVAL', 'return {err=ARGV[1]}', '0', text];

/** A command that the real server answers with this Lua value. */
export const answer = (lua) => ['EVAL', `return ${lua}`, '0'];

/** Whether a command starts with one of these names, such as `CLIENT` or `CLIENT INFO`. */
export const isAny = (words, names) =>
  names.some((name) => `${words.join(' ').toUpperCase()} `.startsWith(`${name} `));

/** Refuses some commands with the words of a server that has never heard of them. */
export const lacking =
  (names, wording = (name) => `ERR unknown command '${name}'`) =>
  (words) =>
    isAny(words, names) ? refusal(wording(words[0].toLowerCase())) : undefined;

/** `change(words)` may give another command. The relay's `received` lists what clients sent. */
export function changeCommands(relay, change) {
  const decoders = new WeakMap();
  let output;
  relay.received = [];
  const onReply = (args) => {
    const words = args.map(String);
    relay.received.push(words);
    const sent = change(words) ?? args;
    output.push(`*${sent.length}\r\n`, ...sent.map((word) => bulk(Buffer.from(word))));
  };
  relay.onRequest = (chunk, server) => {
    if (!decoders.has(server))
      decoders.set(server, new Decoder({ replyMode: () => BINARY, onReply }));
    output = [];
    decoders.get(server).feed(chunk);
    return wire(...output);
  };
}

export async function standIn(node, change = () => undefined) {
  const relay = await Relay.to(node);
  onTestFinished(() => relay.close());
  changeCommands(relay, change);
  return relay;
}

/** Rewrites the text of a relay's replies. The tests' replies are short enough to come whole. */
export function changeReplies(relay, change) {
  relay.onReply = (chunk) => Buffer.from(change(chunk.toString('latin1')), 'latin1');
}
