import { spawn } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from 'slotwise';
import { afterAll } from 'vitest';
import { evenRange } from '../../dist/operations/admin/formation.js';
import { Janitor } from '../../dist/operations/testing/janitor.js';
import { freePort } from '../../dist/operations/testing/server-process.js';
import { range, until } from './fixtures';

async function startNode(janitor, inCluster) {
  const [dir, port] = [mkdtempSync(join(janitor.folder, 'node-')), await freePort('127.0.0.1')];
  const config = {
    bind: '127.0.0.1',
    port,
    dir,
    workers: 2,
    'resp3-enabled': 'yes',
    'cluster-enabled': inCluster ? 'yes' : 'no',
  };
  const file = join(dir, 'kvrocks.conf');
  writeFileSync(
    file,
    Object.entries(config)
      .map((line) => `${line.join(' ')}\n`)
      .join(''),
  );
  janitor.adopt(spawn(process.env.SLOTWISE_KVROCKS, ['-c', file], { stdio: 'ignore' }));
  const address = `127.0.0.1:${port}`;
  const redis = createClient(address);
  afterAll(() => redis.destroy());
  const handle = redis.node(address);
  await until(() => handle.call('PING').catch(() => false));
  return { address, port, handle };
}

/** One server, or a cluster of `shards`, for all tests of a file. Resolves to its address. */
export async function sharedKvrocks(shards) {
  const janitor = new Janitor();
  afterAll(() => janitor.sweep());
  const nodes = await Promise.all(
    range(shards ?? 1, () => startNode(janitor, shards !== undefined)),
  );
  if (shards === undefined) return nodes[0].address;
  const idOf = (index) => String(index).repeat(40);
  const lines = nodes.map(
    ({ port }, index) =>
      `${idOf(index)} 127.0.0.1 ${port} master - ${evenRange(index, shards).join('-')}`,
  );
  for (const [index, { handle }] of nodes.entries()) {
    await handle.call('CLUSTERX', 'SETNODEID', idOf(index));
    await handle.call('CLUSTERX', 'SETNODES', lines.join('\n'), 1);
  }
  return nodes[0].address;
}
