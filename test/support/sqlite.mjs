// An SQLite file. Its connection is in a process of its own, since two copies of SQLite in one
// process do not see each other's locks.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SELF = fileURLToPath(import.meta.url);

function serve(filename) {
  const Database = createRequire(new URL('peers/', import.meta.url))('libsql');
  const admin = new Database(filename, { timeout: 20_000 });
  process.on('message', (sql) => {
    try {
      admin.exec(sql);
      process.send({});
    } catch ({ message }) {
      process.send({ message });
    }
  });
}

export async function startSqlite() {
  const folder = mkdtempSync(join(tmpdir(), 'slotwise-sqlite-'));
  const filename = join(folder, 'app.db');
  const child = fork(SELF, [filename], { execArgv: [] });
  const waiting = [];
  child.on('message', (reply) => waiting.shift()(reply));
  async function query(sql) {
    child.send(sql);
    const { message } = await new Promise((resolve) => waiting.push(resolve));
    if (message) throw new Error(message);
  }
  // So that a writer and its readers do not wait for each other.
  await query('PRAGMA journal_mode = WAL');
  return {
    connection: { filename },
    query,
    async stop() {
      child.disconnect();
      await once(child, 'exit');
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

if (process.argv[1] === SELF) serve(process.argv[2]);
