// The commands that the model knows. Each returns its reply, or nothing while it blocks.
import { array, bulk, error, integer, OK } from './resp.mjs';

const first = (args) => [args[1]];
const every = (args) => args.slice(1);
const read = (keys, run) => ({ keys, reads: true, run });
const write = (keys, run) => ({ keys, writes: true, run });
const valueOf = (session, key) => session.read(key) ?? undefined;
const stringOf = (session, key) => {
  const value = valueOf(session, key);
  return typeof value === 'string' ? bulk(value) : session.nil;
};

function hello(session, [, protocol]) {
  if (protocol !== undefined) session.protocol = Number(protocol);
  const fields = ['mode', session.node.mode, 'role', session.node.primary ? 'replica' : 'master'];
  return `${session.protocol === 3 ? '%2' : '*4'}\r\n${fields.map(bulk).join('')}`;
}

function exec(session) {
  const { queued, watched, node } = session;
  session.queued = undefined;
  session.watched = new Map();
  if (queued === undefined) return error('ERR EXEC without MULTI');
  if (queued.failed) return error('EXECABORT Transaction discarded because of previous errors.');
  if ([...watched].some(([key, record]) => node.data.get(key) !== record)) return session.nilArray;
  return array(queued.map((args) => COMMANDS[args[0]].run(session, args)));
}

function blpop(session, [, key, seconds]) {
  const pop = () => {
    const [head, ...rest] = valueOf(session, key) ?? [];
    if (head === undefined) return undefined;
    session.node.store(key, rest.length > 0 ? rest : undefined);
    session.node.cluster.observer.popped?.(head, session);
    return array([bulk(key), bulk(head)]);
  };
  return pop() ?? session.block(Number(seconds) * 1000, key, pop, () => session.nilArray);
}

function wait(session, [, wanted, time]) {
  const { node, offset } = session;
  if (node.primary) return error('ERR WAIT cannot be used with replica instances.');
  const count = () => node.replicas.filter((replica) => replica.acknowledged >= offset).length;
  const enough = () => (count() >= Number(wanted) ? integer(count()) : undefined);
  return enough() ?? session.block(Number(time), undefined, enough, () => integer(count()));
}

function setEach(session, args) {
  for (let at = 1; at < args.length; at += 2) session.write(args[at], args[at + 1], args[at + 1]);
  return OK;
}

function kill({ node }, [, , , id, , address]) {
  const victim = [...node.sessions].find((each) => each.id === id && each.address === address);
  victim?.close();
  return integer(victim ? 1 : 0);
}

function unblock({ node }, [, , id]) {
  const victim = [...node.sessions].find((each) => each.id === id && each.blocked);
  victim?.unblock(error('UNBLOCKED client unblocked via CLIENT UNBLOCK'));
  victim?.proceed();
  return integer(victim ? 1 : 0);
}

function info({ node }) {
  const { view } = node;
  return `cluster_state:${node.isDown ? 'fail' : 'ok'}\r\ncluster_slots_pfail:${view.slotsWith('fail?')}\r\ncluster_slots_fail:${view.slotsWith('fail')}\r\ncluster_my_epoch:${view.peers.get(node.primary ?? node).epoch}\r\n`;
}

function subscription(session, [word, ...channels]) {
  session.subscribed = word === 'SUBSCRIBE';
  const count = (index) => integer(session.subscribed ? index + 1 : 0);
  return channels
    .map((name, at) => `>3\r\n${bulk(word.toLowerCase())}${bulk(name)}${count(at)}`)
    .join('');
}

const set = (name, value) => ({ run: (session) => ((session[name] = value), OK) });
const anyTime = (command) => ({ ...command, whileBusy: true, whileLoading: true });
const noData = (run) => ({ run, whileLoading: true });

export const COMMANDS = {
  GET: read(first, (session, [, key]) => stringOf(session, key)),
  MGET: read(every, (session, args) => array(every(args).map((key) => stringOf(session, key)))),
  EXISTS: read(first, (session, [, key]) => integer(Number(session.node.data.has(key)))),
  LLEN: read(first, (session, [, key]) => integer(valueOf(session, key)?.length ?? 0)),
  PTTL: read(first, (session, [, key]) => integer(valueOf(session, key) === undefined ? -2 : -1)),
  GETRANGE: read(first, (session, [, key, from, to]) =>
    bulk((valueOf(session, key) ?? '').slice(Number(from), Number(to) + 1)),
  ),
  SET: write(first, setEach),
  MSET: write((args) => args.filter((_, index) => index % 2 === 1), setEach),
  RPUSH: write(first, (session, [, key, element]) => {
    const list = [...(session.node.data.get(key)?.value ?? []), element];
    session.write(key, list, element);
    return integer(list.length);
  }),
  BLPOP: write(first, blpop),
  WAIT: { run: wait },
  MULTI: anyTime({ run: (session) => ((session.queued = []), OK) }),
  EXEC: { run: exec, whileLoading: true },
  WATCH: anyTime({
    keys: every,
    run(session, args) {
      for (const key of every(args)) session.watched.set(key, session.node.data.get(key));
      return OK;
    },
  }),
  UNWATCH: anyTime({ run: (session) => (session.watched.clear(), OK) }),
  ASKING: set('asking', true),
  READONLY: { ...set('readOnly', true), whileLoading: true },
  READWRITE: { ...set('readOnly', false), whileLoading: true },
  PING: { run: () => '+PONG\r\n' },
  HELLO: anyTime({ run: hello }),
  AUTH: anyTime(set('loggedIn', true)),
  SUBSCRIBE: noData(subscription),
  UNSUBSCRIBE: noData(subscription),
  'CLIENT SETINFO': noData(() => OK),
  'CLIENT TRACKING': noData((session) => ((session.tracked = new Set()), OK)),
  'CLIENT INFO': noData((session) => session.text(session.describe())),
  'CLIENT KILL': noData(kill),
  'CLIENT UNBLOCK': noData(unblock),
  SENTINEL: noData(({ node }, [, question]) => node.answer(question)),
  'CLIENT LIST': noData((session, args) => {
    const listed = [...session.node.sessions].filter(({ id }) => args.includes(id, 3));
    return session.text(listed.map((each) => each.describe()).join(''));
  }),
  'CLUSTER SLOTS': noData(({ node }) => node.view.slotsReply()),
  'CLUSTER NODES': { run: (session) => session.text(session.node.view.nodesText(session.node)) },
  'CLUSTER INFO': { run: (session) => session.text(info(session)) },
};
