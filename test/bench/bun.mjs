// slotwise on Bun, beside Bun's built-in client, which knows only single servers.
import { execFileSync } from 'node:child_process';
import { withBenchCluster } from './harness.mjs';
import { runtimeOf } from '../support/runtimes.mjs';
import { compare } from './speed.mjs';

export default function onBun(options) {
  const bun = runtimeOf('bun', 1);
  console.log(`Bun ${execFileSync(bun, ['--version']).toString().trim()}`);
  return withBenchCluster({ standalone: true }, async ({ seed }) => {
    for (const workload of options.only ?? ['get', 'set', 'hgetall', 'lrange'])
      await compare(options, seed, workload, ['slotwise', "Bun's client"], { bun });
  });
}
