// Nodes that change their role or their identity under a client.
import { expect, onTestFinished, test } from 'vitest';
import {
  clientOf,
  failureOf,
  ON_FIRST,
  ON_SECOND,
  ownCluster,
  PARTIAL_COVERAGE,
  range,
  until,
  without,
} from '../support/fixtures';
import { Relay } from '../support/relay.mjs';

test('a shard counts once between a failover and the next refresh, and a replica with no address is left out', async () => {
  const cluster = await ownCluster({ replicas: 1 });
  const allow = (...rights) => clientOf(cluster).call('ACL', 'SETUSER', 'app', rights);
  await allow('on', '>secret', '~*', '+@all');
  const redis = clientOf(cluster, { username: 'app', password: 'secret' });
  await redis.mset(range(300, (n) => [`key:${n}`, 1]).flat());
  // From now on it learns only from redirects.
  await allow(...without('cluster|slots'));
  const former = await cluster.ownerOf(ON_FIRST);
  const successor = await cluster.failover(former);
  await redis.get(ON_FIRST);
  expect([redis.stats().moved, await redis.dbsize()]).toEqual([1, 300]);

  await former.call('CLUSTER', 'RESET', 'HARD');
  await until(async () => (await successor.call('CLUSTER', 'NODES')).includes('noaddr'));
  expect(await clientOf(successor.address).dbsize()).toBe(300);
});

test("PUBLISH goes to another node while its channel's shard is down", async () => {
  const cluster = await ownCluster({ config: PARTIAL_COVERAGE });
  const redis = await clientOf(cluster).connect();
  await (await cluster.ownerOf(ON_SECOND)).kill();
  await until(() => redis.nodes().some((node) => node.state === 'down'));
  expect(await redis.publish(ON_SECOND, 'hello')).toBe(0);
});

test.each([false, true])(
  'scripts follow a failover outside cluster mode, idempotent: %s',
  async (idempotent) => {
    const [[old], [fresh]] = await Promise.all(
      range(2, async () => (await ownCluster({ standalone: true })).nodes),
    );
    const name = await Relay.to(old);
    onTestFinished(() => name.close());
    const count = clientOf(name.address)
      .with({ idempotent })
      .lua("return redis.call('INCR', KEYS[1])");
    await count(['n']);
    name.target = fresh;
    await old.call('REPLICAOF', fresh.host, fresh.port);
    if (!idempotent) expect((await failureOf(count(['n']))).message).toContain('READONLY ');
    expect(await count(['n'])).toBe(1);
  },
);
