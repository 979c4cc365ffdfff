// The line that replaces ioredis, with real installs of both tarballs.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { compile, STRICT } from '../support/typecheck';
import { pack, root, run } from './projects';

const INSTALL_MS = 300_000;
/** The first pins ioredis 5, and the second has it as a peer. */
const LIBRARIES = { bullmq: '5.81.6', 'redis-semaphore': '5.8.0' };
const MANAGERS = {
  npm: {
    command: ['npm', 'install', '--no-audit', '--no-fund'],
    settings: (overrides) => ({ overrides }),
  },
  pnpm: {
    command: [
      resolve('test/alias/node_modules/.bin/pnpm'),
      'install',
      '--store-dir',
      join(root, 'store'),
    ],
    settings: (overrides) => ({ pnpm: { overrides } }),
  },
};

const { tarball } = await pack();
const folder = join(root, 'alias');
cpSync('packages/ioredis', folder, { recursive: true });
const alias = join(folder, (await run(folder, 'npm', 'pack', '--silent')).trim());

const NAMES = 'Redis, Cluster, Command, Pipeline, ReplyError';
const PROGRAM = `
  const redis = new Default.Cluster([process.env.URL.split(',')[0]]);
  const queue = new Queue('mail', { connection: redis, prefix: '{' + process.pid + '}' });
  await queue.add('job', {});
  const own = new Queue('own', { connection: { port: redis.nodes()[0].options.port, host: '127.0.0.1' }, skipMetasUpdate: true });
  await own.waitUntilReady();
  console.log(
    [${NAMES}].every((each) => each === Default[each.name]),
    Default === Redis && Default.default === Redis,
    await queue.count(),
    await redis.get('a', 'b').catch((error) => error instanceof ReplyError),
    (await own.client) instanceof Redis,
    CONNECTION_CLOSED_ERROR_MSG,
  );
  await Promise.all([queue.close(), own.close(), redis.quit()]);`;

describe.each(Object.keys(MANAGERS))('with %s', (name) => {
  const project = join(root, name);
  const { command, settings } = MANAGERS[name];

  beforeAll(async () => {
    mkdirSync(project);
    const manifest = {
      private: true,
      dependencies: { ioredis: `file:${alias}`, ...LIBRARIES },
      // The second stands in for the registry.
      ...settings({ ioredis: '$ioredis', slotwise: `file:${tarball}` }),
    };
    writeFileSync(join(project, 'package.json'), JSON.stringify(manifest));
    await run(project, ...command, '--prefer-offline', '--ignore-scripts');
  }, INSTALL_MS);

  test('no part of ioredis is installed', () => {
    const paths = readdirSync(join(project, 'node_modules'), { recursive: true });
    expect(paths.filter((path) => /bullmq.package\.json$/.test(path))).not.toEqual([]);
    expect(paths.filter((path) => /@ioredis|DataHandler\.js$/.test(path))).toEqual([]);
  });

  test('require and import give the same classes, to the application and its libraries', async () => {
    const files = {
      'use.cjs': `const Default = require('ioredis');
        const { ${NAMES} } = require('ioredis');
        const { CONNECTION_CLOSED_ERROR_MSG } = require('ioredis/built/utils');
        const { Queue } = require('bullmq');
        (async () => { ${PROGRAM} })();`,
      'use.mjs': `import Default, { ${NAMES} } from 'ioredis';
        import { CONNECTION_CLOSED_ERROR_MSG } from 'ioredis/built/utils/index.js';
        import { Queue } from 'bullmq';
        ${PROGRAM}`,
    };
    for (const [file, source] of Object.entries(files)) {
      writeFileSync(join(project, file), source);
      expect(await run(project, process.execPath, file)).toBe(
        'true true 1 true true Connection is closed.\n',
      );
    }
  });

  test('a typical program compiles', async () => {
    cpSync('test/package/ioredis-program.ts', join(project, 'program.ts'));
    const typeRoots = [resolve('node_modules/@types')];
    for (const more of [{}, { module: 'preserve', moduleResolution: 'bundler' }]) {
      const compilerOptions = { ...STRICT, typeRoots, ...more };
      writeFileSync(
        join(project, 'tsconfig.json'),
        JSON.stringify({ compilerOptions, files: ['program.ts'] }),
      );
      expect(await compile(project)).toBe('');
    }
  });
});
