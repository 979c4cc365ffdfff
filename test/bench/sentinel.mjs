// How long after a Sentinel group's promotion the first write succeeds.
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { startLocalCluster } from 'slotwise/testing';
import { percentile, printTable } from './harness.mjs';

const WRITE_EVERY_MS = 10;
const MAX_WAIT_MS = 30_000;

/** When the node last said that it is a replica, which is just before its promotion. */
async function promotionOf(node) {
  for (let askedAt = performance.now(), at = askedAt; at - askedAt < MAX_WAIT_MS; await sleep(2)) {
    const sentAt = performance.now();
    const [role] = await node.call('ROLE').catch(() => ['master']);
    if (role === 'master') return at;
    at = sentAt;
  }
  throw new Error('No promotion came.');
}

async function outage(strike) {
  const group = await startLocalCluster({ sentinels: 3 });
  const redis = await createClient(group.url, { timeout: MAX_WAIT_MS }).connect();
  await redis.set('key', 0);
  await group.nodes[0][strike]();
  const struckAt = performance.now();
  let writer;
  const written = new Promise((resolve) => {
    const write = () =>
      redis.set('key', 1).then(
        () => resolve(performance.now()),
        () => {},
      );
    writer = setInterval(write, WRITE_EVERY_MS);
  });
  const [promotedAt, writtenAt] = await Promise.all([promotionOf(group.nodes[1]), written]);
  clearInterval(writer);
  redis.destroy();
  await group.stop();
  return { afterPromotion: writtenAt - promotedAt, whole: writtenAt - struckAt };
}

export default async function sentinel({ rounds }) {
  const rows = [];
  for (const [strike, title] of Object.entries({ kill: 'Killed', freeze: 'Frozen' })) {
    const outages = [];
    for (let round = 0; round < rounds; round++) outages.push(await outage(strike));
    const at = (name, share) =>
      percentile(
        outages.map((each) => each[name]),
        share,
      );
    rows.push([title, at('afterPromotion', 0.5), at('afterPromotion', 1), at('whole', 0.5)]);
  }
  printTable(
    'Milliseconds to the first write',
    ['The primary is', 'From the promotion', 'At worst', 'From the failure'],
    rows,
  );
}
