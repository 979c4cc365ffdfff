import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { server } from '../support/fixtures';

const EXPECTED = {
  tour: /earth = 365.* 0 failed, \d+ stored\s+in order, none twice.*took over.*in order, none twice/s,
  batches: /\[ 'OK', 1, 'Ada' \].*\[ 70, 30 \].*stock: 0, sold: 5/s,
  scripts: /\[ 1, 1, 1, 0, 0 \]/,
  blocking: /working on resize.*working on upload.*ABORTED/s,
  keyless: /keys in all: 3.*(redis_mode|server_mode):cluster/s,
  scan: /sessions: 100.*theme = dark/s,
  pubsub: /orders: created.*gap: resubscribed.*orders: shipped/s,
  'client-cache': /first: dark.*hits: 999, misses: 1.*after the write: light/s,
  replicas: /read from a replica: paid/,
};

// Redis 6.2 has no shard channels.
const canRun = (name) => name.endsWith('.mjs') && !(server.isRedis6 && name === 'pubsub.mjs');

test.each(readdirSync('examples').filter(canRun))('examples/%s runs', async (name) => {
  const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined };
  const { stdout } = await promisify(execFile)(process.execPath, [`examples/${name}`], {
    env,
    timeout: 50_000,
  });
  expect(stdout).toMatch(EXPECTED[name.replace('.mjs', '')]);
});
