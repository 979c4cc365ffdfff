import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The installs take longest, so a run would wait for them if they started late. */
class InstallsFirst extends BaseSequencer {
  async sort(files) {
    const isInstall = ({ moduleId }) => /package\/(alias|git-url|tarball)\.test/.test(moduleId);
    return (await super.sort(files)).toSorted((a, b) => isInstall(b) - isInstall(a));
  }
}

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Kvrocks is in no distribution, so only the matrix fetches it.
    exclude: ['**/node_modules/**', ...(process.env.SLOTWISE_KVROCKS ? [] : ['test/kvrocks/**'])],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // Most of a test's time is spent waiting for servers.
    maxWorkers: 6,
    sequence: { sequencer: InstallsFirst },
    // Tests import 'slotwise' as users do, and get the build.
    server: { deps: { external: [/\/dist\//] } },
  },
});
