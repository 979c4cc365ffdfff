// A process that fights for one lock in each tag's slot, and reports when it held which.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { createLocks } from 'slotwise/lock';

const { seeds, mapAddress, names, lease } = JSON.parse(process.argv[2]);
const locks = createLocks(createClient(seeds, { mapAddress }), { lease, waitReplicas: 1 });
const EXPECTED = ['ABORTED', 'LOCK_LOST'];

/** Unlike `performance.now()`, this clock is the same in every process. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

async function contend(name, stop, { holds, errors }) {
  for (let turn = 0; !stop.aborted; turn++) {
    const job = async ({ token, signal }) => {
      const from = now();
      // Some jobs outlast their first lease's third, and so have to extend it.
      await sleep(turn % 20 === 19 ? lease / 2 : 30, undefined, { signal }).catch(() => {});
      holds.push({ name, token, from, to: now() });
    };
    await locks.with(name, job, { signal: stop, timeout: Infinity }).catch((error) => {
      if (!EXPECTED.includes(error.code)) errors.push(`${name}: ${error.code} ${error.message}`);
      return sleep(50);
    });
  }
}

process.on('disconnect', () => process.exit());
for (;;) {
  process.send('ready');
  await once(process, 'message');
  const controller = new AbortController();
  const report = { holds: [], errors: [] };
  process.once('message', () => controller.abort());
  process.send('started');
  await Promise.all(names.map((name) => contend(name, controller.signal, report)));
  process.send(report);
}
