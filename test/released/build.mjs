// The released build d3c05bf, for tests of what it stores and shares with this one. The archive holds
// that commit's package.json and compiled JavaScript, without the tools, the facade and OpenTelemetry.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Unpacks it where it finds this checkout's dependencies, and gives its package.json. */
export function releasedManifest() {
  const parent = pathOf('../../node_modules/.cache');
  const folder = join(parent, 'slotwise-d3c05bf');
  if (!existsSync(folder)) {
    mkdirSync(parent, { recursive: true });
    const work = mkdtempSync(join(parent, 'work-'));
    execFileSync('tar', ['-xzf', pathOf('d3c05bf.tar.gz'), '-C', work]);
    try {
      renameSync(work, folder);
    } catch (error) {
      // Another process may have been faster.
      if (!existsSync(folder)) throw error;
      rmSync(work, { recursive: true });
    }
  }
  return join(folder, 'package.json');
}
