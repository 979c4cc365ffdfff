// Processes that fight for the same locks, each through relays of its own.
import { fork } from 'node:child_process';
import { on, once } from 'node:events';
import { relayAll } from '../../support/relay.mjs';
import { TAGS } from './actor.mjs';
import { checkHolds } from './checker.mjs';

export class LockContenders {
  /** How often each process has held a lock. */
  counts = [];
  #reports = [];

  /** With `apart`, each process has locks of its own, which the checker is told are the same. */
  static async start(cluster, shape, apart) {
    const contenders = new LockContenders();
    const start = async (index) => {
      const network = await relayAll(cluster, shape);
      const { seeds, mapAddress } = network;
      const names = TAGS.map((tag) => `{${tag}}${apart ? index : ''}`);
      const job = { seeds, mapAddress, names, lease: 1500 + 8 * shape.roundTrip };
      const script = new URL('lock-contender.mjs', import.meta.url);
      const child = fork(script, [JSON.stringify(job)], { execArgv: [] });
      const messages = on(child, 'message', { close: ['exit'] });
      const next = async () => {
        const { done, value } = await messages.next();
        if (done) throw new Error('A lock contender has ended.');
        return value[0];
      };
      return { network, child, next };
    };
    contenders.processes = await Promise.all([0, 1, 2].map(start));
    return contenders;
  }

  async run(signal) {
    const runOne = async ({ child, next }, index) => {
      await next();
      child.send('start');
      await next();
      if (!signal.aborted) await once(signal, 'abort');
      child.send('stop');
      const report = await next();
      this.counts[index] = (this.counts[index] ?? 0) + report.holds.length;
      return report;
    };
    this.#reports = await Promise.all(this.processes.map(runOne));
  }

  audit() {
    const reports = this.#reports.splice(0);
    const holds = reports.flatMap((report) => report.holds);
    const holdsOf = (tag) => holds.filter(({ name }) => name.startsWith(`{${tag}}`));
    return [
      ...reports.flatMap((report) => report.errors),
      ...TAGS.flatMap((tag) => checkHolds(`lock ${tag}`, holdsOf(tag))),
    ];
  }

  stop() {
    for (const { child, network } of this.processes) {
      child.kill('SIGKILL');
      network.close();
    }
  }
}
