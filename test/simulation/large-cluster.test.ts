import { expect, test } from 'vitest';
import { failover, FAILOVERS, oneClient } from './large-cluster.mjs';

test.each([false, true])(
  'with 500 shards, a client opens few sockets and idles quietly (clientCache: %s)',
  async (clientCache) => {
    const figures = await oneClient({ clientCache });
    expect(figures.socketsToConnect).toBeLessThanOrEqual(5);
    expect(figures.socketsInUse).toBeGreaterThanOrEqual(500);
    expect(figures.cached).toBe(clientCache ? 500 : undefined);
    expect(figures.idleCommandsPerSecond).toBeLessThan(5);
  },
);

test.each(Object.keys(FAILOVERS))('a %s primary costs each client a few maps', async (kind) => {
  const { mapRequests, epochRequests } = await failover(kind, 20);
  expect(mapRequests).toBeGreaterThanOrEqual(1);
  expect(mapRequests).toBeLessThanOrEqual(5);
  expect(epochRequests).toBeLessThanOrEqual(3);
});
