// Hand-overs of one lock each second, between processes that all want it.
import { interleave, percentile, printTable, startWorker, withBenchCluster } from './harness.mjs';

const LOCKS = [
  'slotwise',
  'redlock 4',
  'redlock 4, 1 ms retries',
  'redlock 5',
  'redlock 5, 1 ms retries',
  'redis-semaphore',
  'redis-semaphore, 1 ms retries',
];
const PROCESSES = 4;

async function measure(lock, job) {
  const workers = Array.from({ length: PROCESSES }, () =>
    startWorker('locks-worker.mjs', {
      ...job,
      lock,
      name: `bench:${performance.timeOrigin}:${job.run}`,
    }),
  );
  await Promise.all(workers.map((worker) => worker.next()));
  const reports = workers.map((worker) => worker.next());
  for (const { child } of workers) child.send('start');
  const holds = (await Promise.all(reports))
    .flatMap((report, process) => report.map((hold) => ({ ...hold, process })))
    .sort((a, b) => a.from - b.from);
  await Promise.all(workers.map((worker) => worker.exited));
  const pairs = holds.slice(1).map((hold, index) => [holds[index], hold]);
  if (pairs.some(([before, hold]) => hold.from < before.to))
    throw new Error(`${lock} let two jobs run at once.`);
  const timed = pairs.filter(([, hold]) => hold.isTimed);
  const perSecond = (test) => timed.filter(test).length / job.seconds;
  return {
    jobs: perSecond(() => true),
    handOvers: perSecond(([a, b]) => a.process !== b.process || a.caller !== b.caller),
    betweenProcesses: perSecond(([a, b]) => a.process !== b.process),
    longestWait: percentile(
      holds.filter((hold) => hold.isWarm).map((hold) => hold.waited),
      1,
    ),
  };
}

export default function locks({ rounds, seconds, peer }) {
  return withBenchCluster({}, async ({ seed }) => {
    const names = peer ? ['slotwise', ...peer] : LOCKS;
    let run = 0;
    for (const callers of [1, 8]) {
      const results = await interleave(names, rounds, (lock) =>
        measure(lock, { seed, callers, seconds: 2 * seconds, run: run++ }),
      );
      printTable(
        `${PROCESSES} processes with ${callers} ${callers === 1 ? 'caller' : 'callers'} each`,
        ['Lock', 'Jobs/s', 'Hand-overs/s', 'Between processes', 'Longest wait, ms'],
        Object.entries(results).map(([name, figures]) => [name, ...Object.values(figures)]),
      );
    }
  });
}
