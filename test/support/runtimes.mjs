// Other runtimes, for the benchmark and the tests, fetched from npm on first use.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { cache, runs } from './system-packages.mjs';

/** The path of a runtime's program. `name` is `node`, `bun` or `deno`, and `major` its version. */
export function runtimeOf(name, major) {
  const folder = join(cache, `${name}-${major}`);
  const program = join(folder, 'node_modules', '.bin', name);
  if (runs(program)) return program;
  console.error(`Installing ${name} ${major} into ${folder}.`);
  const args = ['install', '--prefix', folder, '--no-audit', '--no-fund', `${name}@${major}`];
  execFileSync('npm', args, { stdio: ['ignore', 2, 2] });
  return program;
}
