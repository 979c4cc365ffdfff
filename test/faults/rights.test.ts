// An ACL right that is missing, or taken away, shows as itself.
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { clientOf, failureOf, sharedCluster, testFromRedis7 } from '../support/fixtures';

const cluster = await sharedCluster({ replicas: 1 });

async function userWith(username, rights, nodes = cluster.nodes, options = {}) {
  for (const node of nodes)
    await node.call('ACL', 'SETUSER', username, 'on', '>secret', '~*', '&*', '+@all', rights);
  return clientOf(nodes[0].address, { username, password: 'secret', ...options });
}

test('a missing right to ASKING is named', async () => {
  const redis = await userWith('shy', ['-asking']);
  const move = await cluster.halfMoveSlot('moving');
  expect(await failureOf(redis.set('moving', 1))).toMatchObject({
    code: 'NOPERM',
    outcome: 'not-run',
    message: expect.stringContaining('asking'),
  });
  await move.finish();
});

test('a read falls back to the primary if the replica does not know the user', async () => {
  const redis = await userWith('local', [], await cluster.primaries(), { readFrom: 'replica' });
  expect(await redis.get('nothing')).toBe(null);
});

testFromRedis7(
  'a subscription that is refused later says so, and resumes when it is allowed',
  async () => {
    const subscription = await (await userWith('listener', [])).ssubscribe('news', () => {});
    const owner = await cluster.ownerOf('news');
    const [[error]] = await Promise.all([
      once(subscription, 'error'),
      owner.call('ACL', 'SETUSER', 'listener', 'resetchannels'),
    ]);
    expect(error.code).toBe('NOPERM');
    await Promise.all([once(subscription, 'gap'), owner.call('ACL', 'SETUSER', 'listener', '&*')]);
  },
);

test("a script's own NOPERM has run, and the server's has not", async () => {
  const source = "redis.call('INCR', KEYS[1]) return redis.error_reply('NOPERM not your order')";
  expect((await failureOf(clientOf(cluster).eval(source, 1, 'n'))).outcome).toBe('ran');
  expect((await failureOf((await userWith('plain', ['-eval'])).eval(source, 1, 'n'))).outcome).toBe(
    'not-run',
  );
});
