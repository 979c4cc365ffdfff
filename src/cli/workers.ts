// Runs the same command in several processes that share one port.
import cluster, { type Worker } from 'node:cluster';
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import type { Address } from '../address.js';
import { ExitCode, onInterrupt } from './command.js';

const RESTART_AFTER_MS = 1000;

/** Resolves to where it listens, or to its exit code. It has then printed its own error. */
function started(worker: Worker): Promise<Address | ExitCode> {
  return new Promise((resolve) => {
    worker.once('message', resolve);
    worker.once('exit', (code: number | null) => resolve(code || ExitCode.Failed));
  });
}

/** Keeps `count` workers running until Ctrl-C. Each sends its address once it listens. */
export async function superviseWorkers(
  count: number,
  onListening: (address: Address) => void,
): Promise<ExitCode> {
  const signal = onInterrupt();
  const running = new Set<Worker>();
  const fork = (): Worker => {
    const worker = cluster.fork();
    running.add(worker.once('exit', () => running.delete(worker)).on('error', () => {}));
    return worker;
  };
  const keepRunning = async (worker: Worker): Promise<void> => {
    while (!signal.aborted) {
      if (running.has(worker)) await once(worker, 'exit', { signal });
      await pause(RESTART_AFTER_MS, undefined, { signal });
      console.error('slotwise: a worker has ended. Starting another.');
      worker = fork();
    }
  };
  try {
    // One goes first, so that a wrong option is reported once.
    const first = fork();
    const address = await started(first);
    if (typeof address === 'number') return address;
    const others = Array.from({ length: count - 1 }, fork);
    const failure = (await Promise.all(others.map(started))).find(
      (each) => typeof each === 'number',
    );
    if (failure !== undefined) return failure;
    onListening(address);
    await Promise.allSettled([first, ...others].map(keepRunning));
    return ExitCode.Done;
  } finally {
    for (const worker of running) worker.process.kill('SIGTERM');
    await Promise.allSettled([...running].map((worker) => once(worker, 'exit')));
  }
}
