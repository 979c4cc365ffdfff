import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';

/**
 * Lays out this checkout in a project as npm would under the alias. A lock file cannot hold that,
 * since the packages change with every commit. test/package/alias.test.ts does real installs.
 */
export function installAlias(project) {
  const [alias, slotwise] = ['ioredis', 'slotwise'].map(
    (name) => `${project}/node_modules/${name}`,
  );
  for (const path of [alias, slotwise]) rmSync(path, { recursive: true, force: true });
  mkdirSync(alias);
  copyFileSync('packages/ioredis/package.json', `${alias}/package.json`);
  execFileSync(process.execPath, ['packages/ioredis/build.mjs', alias]);
  symlinkSync(process.cwd(), slotwise, 'junction');
}
