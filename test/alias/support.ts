// In this folder, `ioredis` is slotwise-ioredis, for the tests and for every library.
import { Cluster, Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { sharedCluster } from '../support/fixtures';

export const next = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));

export function closedAfter(thing, method = 'close') {
  onTestFinished(() => thing[method]());
  return thing;
}

/** One server and a cluster, each with a way to get a client that ends with the test. */
export async function startPlaces() {
  const [single, cluster] = await Promise.all([
    sharedCluster({ standalone: true }),
    sharedCluster(),
  ]);
  const addresses = (servers) => servers.nodes.map(({ host, port }) => ({ host, port }));
  const place = (name, servers, make) => ({
    name,
    servers,
    addresses: addresses(servers),
    make,
    connect: (options) => closedAfter(make(options), 'disconnect'),
  });
  return [
    place('one server', single, (options) => new Redis(single.url, options)),
    place(
      'a cluster',
      cluster,
      (redisOptions) => new Cluster(addresses(cluster), { redisOptions }),
    ),
  ];
}
