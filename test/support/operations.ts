import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { ownCluster, PATIENT, until } from './fixtures';
import { binaryOf } from './server-binary.mjs';

/** Starts a program. `output` grows as it prints, and `done` gives that with its exit code. */
export function start(program, args, { env = {}, input = '' } = {}) {
  const child = spawn(program, args.map(String), { env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, output, done: once(child, 'close').then(([code]) => ({ ...output, code })) };
}

export const startSlotwise = (args, options) =>
  start(process.execPath, ['dist/cli/main.js', ...args], options);
export const slotwise = (args, options) => startSlotwise(args, options).done;
export const redisTool = (role, args, options) => start(binaryOf(role), args, options).done;

/** The ids of the processes that a process has started. */
export function childrenOf(pid) {
  const table = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' });
  const rows = [...table.matchAll(/(\d+) +(\d+)/g)];
  return rows.flatMap(([, child, parent]) => (Number(parent) === pid ? Number(child) : []));
}

/** The command with a terminal for its output. */
export function slotwiseOnTerminal(args, env = {}) {
  const words = [process.execPath, 'dist/cli/main.js', ...args.map(String)];
  const quoted = words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
  const scriptArgs =
    process.platform === 'darwin' ? ['-q', '/dev/null', ...words] : ['-qec', quoted, '/dev/null'];
  return start('script', scriptArgs, {
    env: { TERM: 'xterm', NO_COLOR: '', SHELL: '/bin/sh', ...env },
  }).done;
}

/** Servers in cluster mode that know no other and hold nothing. */
export async function emptyNodes(count, options = {}) {
  const { nodes } = await ownCluster({ shards: count, config: PATIENT, ...options });
  await Promise.all(nodes.map((node) => node.call('CLUSTER', 'RESET', 'HARD')));
  return nodes;
}

export const encodeRequest = (...args) =>
  `*${args.length}\r\n${args.map((arg) => `$${String(arg).length}\r\n${arg}\r\n`).join('')}`;

/** A socket that gives the exact bytes of replies, one character for each. */
export async function rawClient({ host, port }) {
  const socket = connect({ host, port, noDelay: true }).setEncoding('latin1');
  onTestFinished(() => void socket.destroy());
  let received = '';
  socket.on('data', (text) => (received += text)).on('error', () => {});
  await once(socket, 'connect');
  const client = {
    socket,
    write: (text) => socket.write(text, 'latin1'),
    /** All that has come, once it includes `end`. */
    async readUntil(end) {
      await until(() => received.includes(end)).catch((cause) => {
        throw new Error(`The replies ended in ${JSON.stringify(received.slice(-200))}.`, { cause });
      });
      const text = received.slice(0, received.indexOf(end) + end.length);
      received = received.slice(text.length);
      return text;
    },
    /** The replies to a pipeline of requests, each an array or a line of words. */
    async ask(...requests) {
      const all = [...requests, 'PING the-end'].map((each) =>
        Array.isArray(each) ? each : each.split(' '),
      );
      client.write(all.map((args) => encodeRequest(...args)).join(''));
      return (await client.readUntil('$7\r\nthe-end\r\n')).slice(0, -13);
    },
    /** All that came before the other end closed. */
    async closed() {
      await until(() => socket.destroyed);
      return received;
    },
  };
  return client;
}

/** The arguments that move `slots` between two nodes. */
export const reshard = (from, to, slots, ...flags) => [
  'reshard',
  from.address,
  '--from',
  from.address,
  '--to',
  to.address,
  '--slots',
  slots,
  '--yes',
  ...flags,
];
