// A real PostgreSQL on loopback.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Janitor } from '../../dist/operations/testing/janitor.js';
import { freePort } from '../../dist/operations/testing/server-process.js';
import { postgresFolder, serverUser } from './postgres-binary.mjs';

const pg = createRequire(new URL('peers/', import.meta.url))('pg');

export async function startPostgres() {
  const bin = postgresFolder();
  const janitor = new Janitor();
  const { folder } = janitor;
  if (serverUser) chownSync(folder, serverUser.uid, serverUser.gid);
  const options = { ...serverUser, cwd: folder, env: { LC_ALL: 'C' } };
  await promisify(execFile)(
    join(bin, 'initdb'),
    '-D data -U postgres -A trust -E UTF8 --no-sync'.split(' '),
    options,
  );

  const connection = {
    host: '127.0.0.1',
    port: await freePort('127.0.0.1'),
    user: 'postgres',
    password: 'unused',
    database: 'postgres',
  };
  const args = ['-D', 'data', '-h', connection.host, '-p', connection.port, '-k', '', '-F'];
  const server = spawn(join(bin, 'postgres'), args, {
    ...options,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(server, 'exit');
  janitor.adopt(server);
  await new Promise((resolve, reject) => {
    let log = '';
    server.stderr.on(
      'data',
      (chunk) => (log = log.slice(-2000) + chunk).includes('ready to accept') && resolve(),
    );
    exited.then(() => reject(new Error(`PostgreSQL did not start:\n${log}`)));
  });
  const admin = new pg.Client(connection).on('error', () => {});
  await admin.connect();

  return {
    connection,
    query: (sql, values) => admin.query(sql, values),
    async stop() {
      await admin.end();
      server.kill('SIGINT');
      await exited;
      janitor.sweep();
    },
  };
}
