import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { expectDataCommands, expectMessages, expectStreams } from '../support/everyday';
import { clientOf, failureOf, ownCluster } from '../support/fixtures';

const folder = mkdtempSync(join(tmpdir(), 'slotwise-unix-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = join(folder, 'My redis.sock');

test('a unix socket serves every feature, and comes back after a restart', async () => {
  const { nodes } = await ownCluster({
    standalone: true,
    password: 'pw',
    config: { unixsocket: path },
  });
  const redis = clientOf(`unix://:pw@${encodeURI(path)}?db=2`, { clientCache: true });
  await expectDataCommands(redis);
  await expectMessages(redis);
  await expectStreams(redis);
  expect(redis.nodes().map(({ address }) => address)).toEqual([path]);
  expect(await redis.node(path).call('CLIENT', 'INFO')).toMatch(/ flags=\w*U.* db=2 /);
  await nodes[0].restart();
  expect(await redis.with({ clientCache: false }).get('c')).toBe(null);
  expect(await clientOf(path, { password: 'pw' }).ping()).toBe('PONG');
});

test('a socket may be the seed of a cluster', async () => {
  await ownCluster({ shards: 1, config: { unixsocket: path } });
  await expectDataCommands(clientOf(path));
});

test('a path with no socket is named', async () => {
  const missing = join(folder, 'none.sock');
  const error = await failureOf(clientOf(`unix://${missing}`).connect());
  expect(error).toMatchObject({
    code: 'CONNECT_FAILED',
    node: missing,
    message: expect.stringContaining('ENOENT'),
  });
});
