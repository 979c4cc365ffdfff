import { fieldsOf } from '../commands/facts.js';
import { isReply, ReplyError, SlotwiseError } from '../errors.js';
import { VERSION } from '../version.js';
import type { Credentials } from './credentials.js';
import type { ConnectionSettings } from './settings.js';

export type Purpose = 'lane' | 'lease' | 'subscriber' | 'probe';

/** How a server names a connection. The id alone could be another's after a restart. */
export interface Identity {
  id: string;
  address: string;
}

/** What a server says about itself, and about the connection. */
export interface Greeting {
  mode: string;
  zone: string | undefined;
  /** `'busy'` if a script kept the server from telling. */
  identity: Identity | 'busy' | undefined;
}

export type Ask = (word: string, ...args: string[]) => Promise<unknown>;

export function authArguments({ username, password }: Credentials): string[] {
  return username ? [username, password] : [password];
}

/** Reads the reply to CLIENT INFO, or the error in its place. */
export function readIdentity(info: unknown): Greeting['identity'] {
  if (isReply(info, 'BUSY')) return 'busy';
  const self = typeof info === 'string' ? /^id=(\d+) addr=(\S+)/.exec(info) : null;
  return self ? { id: self[1], address: self[2] } : undefined;
}

function loginFailure(error: unknown): unknown {
  if (!(error instanceof ReplyError) || error.message.includes('max number of clients'))
    return error;
  // The server's own text is left out: for a command that it does not know, it quotes the arguments.
  const reason = error.message.includes('without any password configured')
    ? 'a password was given, but the server has none'
    : `the server refused the user name or password (${error.code})`;
  return new SlotwiseError('AUTH_FAILED', reason);
}

/** Turns a refusal that no retry can cure into an error that says what to change. */
function required(reply: Promise<unknown>, need: string): Promise<unknown> {
  return reply.catch((error: unknown) => {
    if (isReply(error, 'NOAUTH')) {
      throw new SlotwiseError('AUTH_FAILED', 'the server wants a password, and none was given');
    }
    if (isReply(error, 'NOPERM')) throw new SlotwiseError('AUTH_FAILED', error.message);
    if (!isReply(error, 'ERR', 'NOPROTO') || error.message.includes('max number of clients'))
      throw error;
    throw new SlotwiseError('UNSUPPORTED', `${need}, and the server said: ${error.message}`);
  });
}

function optional(reply: Promise<unknown>): Promise<unknown> {
  return reply.catch(() => undefined);
}

/** Prepares a new connection in one round trip, or two if its credentials must be renewed. */
export async function shakeHands(
  ask: Ask,
  settings: ConnectionSettings,
  purpose: Purpose,
): Promise<Greeting> {
  let credentials = await settings.credentials.get();
  for (let renewed = false; ; renewed = true) {
    const login = credentials && ask('auth', ...authArguments(credentials));
    const greeting = greet(ask, settings, purpose);
    // After a failed login the rest fails too, and tells nothing more.
    greeting.catch(() => {});
    try {
      await login;
      return greeting;
    } catch (error) {
      const stale = !renewed && isReply(error, 'WRONGPASS');
      credentials = stale ? await settings.credentials.replace(credentials!) : undefined;
      if (credentials === undefined) throw loginFailure(error);
    }
  }
}

async function greet(ask: Ask, settings: ConnectionSettings, purpose: Purpose): Promise<Greeting> {
  const { name, database, tracking } = settings;
  // Only under RESP3 can a subscriber authenticate again, and tell messages from replies.
  const protocol = purpose === 'subscriber' ? 3 : settings.protocol;
  const isLane = purpose === 'lane';
  const [hello, info] = await Promise.all([
    required(ask('hello', String(protocol)), `HELLO ${protocol} (RESP${protocol}) is needed`),
    purpose !== 'probe' && ask('client', 'INFO').catch((error: unknown) => error),
    name !== undefined && optional(ask('client', 'SETNAME', name)),
    optional(ask('client', 'SETINFO', 'LIB-NAME', 'slotwise')),
    optional(ask('client', 'SETINFO', 'LIB-VER', VERSION)),
    database !== 0 &&
      required(
        ask('select', String(database)),
        `database ${database} needs a server that is not in cluster mode, or Valkey 9 with enough cluster-databases`,
      ),
    isLane &&
      tracking &&
      required(ask('client', 'TRACKING', 'ON'), 'clientCache needs CLIENT TRACKING'),
  ]);
  const { mode, availability_zone: zone } = fieldsOf(hello) as Record<string, string | undefined>;
  if (mode === 'sentinel') {
    throw new SlotwiseError('UNSUPPORTED', 'it is a Sentinel; give the address of a data node');
  }
  return { mode: mode ?? 'cluster', zone: zone || undefined, identity: readIdentity(info) };
}
