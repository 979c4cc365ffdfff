// Runs many seeds on worker threads. Each thread has a core and a virtual world of its own.
import { once } from 'node:events';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { simulate } from './scenario.mjs';

const BATCH = 250;

/** Runs seeds from `first` until `count` have run or `signal` aborts. Returns how many ran. */
export async function runSeeds({ first, count, threads, sentinel, signal, onFailure, onProgress }) {
  let started = 0;
  let ran = 0;
  async function drive() {
    const worker = new Worker(new URL(import.meta.url), {
      workerData: 'seeds',
      resourceLimits: { maxYoungGenerationSizeMb: 192 },
    });
    while (started < count && !signal?.aborted) {
      const size = Math.min(BATCH, count - started);
      worker.postMessage({ from: first + started, size, sentinel });
      started += size;
      const [failures] = await once(worker, 'message');
      failures.forEach(onFailure);
      ran += size;
      onProgress?.(ran);
    }
    await worker.terminate();
  }
  await Promise.all(Array.from({ length: threads }, drive));
  return ran;
}

if (workerData === 'seeds') {
  // Most of a run's errors are expected, and their stacks are slow to make.
  Error.stackTraceLimit = 0;
  parentPort.on('message', async ({ from, size, sentinel }) => {
    const failures = [];
    for (let seed = from; seed < from + size; seed++) {
      const problems = await simulate(seed, { sentinel });
      if (problems.length > 0) failures.push({ seed, problems });
    }
    parentPort.postMessage(failures);
  });
}
