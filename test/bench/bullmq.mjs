// Jobs that BullMQ adds and runs each second, in one process, on one server.
import { ONE_SERVER } from './clients.mjs';
import { figure, printTable, withBenchCluster } from './harness.mjs';
import { measureInTurns } from './turns.mjs';

export default function bullmq(options) {
  return withBenchCluster({ standalone: true }, async ({ seed }) => {
    for (const concurrency of [1, 100]) {
      const job = { seed, concurrency, script: 'bullmq-worker.mjs' };
      const results = await measureInTurns(Object.keys(ONE_SERVER), options, job);
      printTable(
        `BullMQ, ${concurrency} at once`,
        ['Client', 'Jobs/s', 'CPU µs/job'],
        Object.entries(results).map(([name, { rate, cpu }]) => [name, rate, cpu]),
      );
      const [ours, ...theirs] = Object.values(results).map(({ rate }) => rate);
      console.log(`\nOf ioredis at its best: ${figure(ours / Math.max(...theirs))}× the jobs`);
    }
  });
}
