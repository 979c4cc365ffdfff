import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { runtimeOf } from '../../../support/runtimes.mjs';
import { runsHere } from '../apps/index.mjs';

const RELEASED = new URL('../../../released/use.mjs', import.meta.url).href;

/** Starts worker.mjs, which takes one call at a time. `isReleased` runs it on the released build. */
export async function startProcess({ name, database, cluster, isReleased, invalidates }) {
  const { kind, connection } = database;
  const job = { name, database: { kind, connection }, url: cluster.url, invalidates };
  const child = fork(fileURLToPath(new URL('worker.mjs', import.meta.url)), [JSON.stringify(job)], {
    execPath: runsHere(name) ? process.execPath : runtimeOf('node', 26),
    execArgv: isReleased ? ['--no-deprecation', '--import', RELEASED] : [],
  });
  const exited = once(child, 'exit');
  async function reply() {
    const ended = exited.then(() => [{ error: `The process of ${name} ended early.` }]);
    const [{ result, error }] = await Promise.race([once(child, 'message'), ended]);
    if (error) throw new Error(error);
    return result;
  }
  await reply();
  return {
    call: (...message) => (child.send(message), reply()),
    stop: () => (child.kill(), exited),
  };
}
