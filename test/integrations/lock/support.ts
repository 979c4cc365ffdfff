import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { randomUUID } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { until } from '../../support/fixtures';

export const keyOf = (name) => `slotwise:lock:${name}`;
export const newName = () => randomUUID();

/** Takes a lock and keeps it until `release()`, which gives how the call ended. */
export function hold(locks, name, options = {}) {
  return new Promise((resolve, reject) => {
    const job = (lock) =>
      new Promise((end) => resolve({ ...lock, release: () => (end('done'), call) }));
    const call = locks.with(name, job, options);
    call.catch(reject);
  });
}

export const aborted = async (signal) => signal.aborted || once(signal, 'abort');

/** Waits until the lock's queue on the server has this many waiters. */
export const queued = (redis, name, count) =>
  until(async () => (await redis.hget(keyOf(name), 'queue'))?.split('@').length - 1 === count);

/** A process that asks for the lock, and would keep it for ever. */
export function otherProcess(cluster, name, lease) {
  const source = `
    const redis = require('slotwise').createClient(${JSON.stringify(cluster.url)});
    require('slotwise/lock').createLocks(redis).with('${name}', ({ token }) =>
      new Promise(() => console.log(token)), { lease: ${lease} });`;
  const child = spawn(process.execPath, ['--eval', source]);
  onTestFinished(() => void child.kill('SIGKILL'));
  return {
    token: once(child.stdout, 'data').then(Number),
    crash: () => (child.kill('SIGKILL'), once(child, 'exit')),
  };
}
