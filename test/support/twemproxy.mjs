// Runs the real twemproxy on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../dist/operations/testing/server-process.js';
import { waitUntilClear } from '../../dist/operations/admin/waiting.js';
import { twemproxyBinary } from './other-servers.mjs';

const host = '127.0.0.1';

/** The text of a file with one pool. `servers` are lines such as `127.0.0.1:6379:1 name`. */
export function poolText(servers, settings = {}) {
  const lines = Object.entries({ redis: true, ...settings }).map((each) => each.join(': '));
  const all = [...lines, 'servers:', ...servers.map((server) => ` - ${server}`)];
  return ['pool:', ...all.map((line) => `  ${line}`), ''].join('\n');
}

/** `textFor` gives the configuration, from the address to listen on. */
export async function startTwemproxy(textFor) {
  const folder = mkdtempSync(join(tmpdir(), 'slotwise-twemproxy-'));
  const [port, statsPort] = [await freePort(host), await freePort(host)];
  const [address, file] = [`${host}:${port}`, join(folder, 'nutcracker.yml')];
  writeFileSync(file, textFor(address));
  const args = ['-c', file, '-o', join(folder, 'log'), '-a', host, '-s', statsPort];
  const child = spawn(twemproxyBinary(), args, { stdio: ['ignore', 'ignore', 'inherit'] });
  const stop = () => (child.kill('SIGKILL'), rmSync(folder, { recursive: true, force: true }));
  const knock = async () => {
    const socket = connect(port, host);
    await once(socket, 'connect');
    socket.destroy();
  };
  await waitUntilClear(knock, undefined, 20_000).catch((error) => (stop(), Promise.reject(error)));
  return { address, host, port, file, pid: child.pid, stop };
}
