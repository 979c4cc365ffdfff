// Each caller adds a job and waits until the worker has completed it.
import { createRequire } from 'node:module';
import { clients } from './clients.mjs';
import { jobOfWorker } from './harness.mjs';
import { takeTurns } from './turns.mjs';

const job = jobOfWorker();
const { client, seed, concurrency } = job;
const { Queue, Worker } = createRequire(new URL('../support/peers/', import.meta.url))('bullmq');
const { native: connection } = await clients[client](seed, { maxRetriesPerRequest: null });
const name = `bench${process.pid}`;
const queue = new Queue(name, { connection, defaultJobOptions: { removeOnComplete: true } });
const waiting = [];
new Worker(name, async ({ data }) => data.caller, { connection, concurrency }).on(
  'completed',
  (_, caller) => waiting[caller](),
);

async function run(milliseconds, totals) {
  const [startedAt, cpuBefore] = [performance.now(), process.cpuUsage()];
  const call = async (_, caller) => {
    for (; performance.now() - startedAt < milliseconds; totals.jobs++)
      await Promise.all([
        new Promise((done) => (waiting[caller] = done)),
        queue.add('job', { caller }),
      ]);
  };
  await Promise.all(Array.from({ length: concurrency }, call));
  const { user, system } = process.cpuUsage(cpuBefore);
  totals.time += performance.now() - startedAt;
  totals.cpu += user + system;
}

await takeTurns(job, {
  run,
  emptyTotals: () => ({ jobs: 0, time: 0, cpu: 0 }),
  figuresOf: ({ jobs, time, cpu }) => ({ rate: (jobs * 1000) / time, cpu: cpu / jobs }),
});
