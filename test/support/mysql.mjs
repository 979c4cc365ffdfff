// A real MariaDB on loopback, fetched without root. SLOTWISE_MYSQL names another server, as MySQL's.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Janitor } from '../../dist/operations/testing/janitor.js';
import { freePort } from '../../dist/operations/testing/server-process.js';
import { mysqlBinary } from './other-servers.mjs';

const mysql = createRequire(new URL('peers/', import.meta.url))('mysql2/promise');

export async function startMysql() {
  const binary = mysqlBinary();
  const janitor = new Janitor();
  const { folder } = janitor;
  const connection = {
    host: '127.0.0.1',
    port: await freePort('127.0.0.1'),
    user: 'root',
    database: 'app',
  };
  const common = ['--no-defaults', '--user=root', '--innodb-flush-log-at-trx-commit=0'];
  const isMariaDb = execFileSync(binary, ['--version']).includes('MariaDB');
  const own = isMariaDb
    ? [`--datadir=${folder}`, '--skip-grant-tables', '--innodb-log-file-size=8M']
    : [`--datadir=${join(folder, 'data')}`, '--mysqlx=0', '--skip-log-bin'];
  if (!isMariaDb)
    execFileSync(binary, [...common, ...own, '--initialize-insecure'], { stdio: 'ignore' });
  const address = [`--bind-address=${connection.host}`, `--port=${connection.port}`];
  const args = [...common, ...own, ...address, `--socket=${join(folder, 'socket')}`];
  const server = spawn(binary, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(server, 'exit');
  janitor.adopt(server);
  await new Promise((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (chunk) => {
      log = log.slice(-2000) + chunk;
      if (log.includes('ready for connections')) resolve();
    });
    exited.then(() => reject(new Error(`${binary} did not start:\n${log}`)));
  });
  const admin = await mysql.createConnection({
    ...connection,
    database: undefined,
    multipleStatements: true,
  });
  await admin.query('CREATE DATABASE app CHARACTER SET utf8mb4; USE app');

  return {
    connection,
    query: (sql) => admin.query(sql),
    async stop() {
      await admin.end();
      janitor.sweep();
      await exited;
    },
  };
}
