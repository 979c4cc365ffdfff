import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { clientOf, ownCluster, range } from './fixtures';
import { poolText, startTwemproxy } from './twemproxy.mjs';

export function ownFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'slotwise-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function ownFile(name, content) {
  const file = join(ownFolder(), name);
  writeFileSync(file, content);
  return file;
}

/** Servers that are not in cluster mode. */
export async function plainServers(count, options = {}, start = ownCluster) {
  const started = await Promise.all(range(count, () => start({ standalone: true, ...options })));
  return started.map(({ nodes }) => nodes[0]);
}

export const membersOf = (nodes) =>
  nodes.map(({ host, port }, at) => ({ host, port, name: `member${at}` }));
export const ringOf = (nodes, options) => clientOf(membersOf(nodes), { mode: 'ring', ...options });

/** A twemproxy file for the same ring as `ringOf`. */
export function ringFile(nodes, settings) {
  const servers = nodes.map(({ address }, at) => `${address}:1 member${at}`);
  return ownFile('ring.yml', poolText(servers, { hash_tag: '"{}"', ...settings }));
}

export async function ownTwemproxy(textFor) {
  const twemproxy = await startTwemproxy(textFor);
  onTestFinished(twemproxy.stop);
  return twemproxy;
}

/** A key that a ring's client puts on the server at `address`. */
export function keyOn(redis, address, prefix = 'key') {
  const { owners, slotOf } = redis.router.topology;
  return range(1000, (n) => `${prefix}${n}`).find(
    (key) => owners[slotOf(key)]?.address === address,
  );
}
