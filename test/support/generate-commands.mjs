// Rewrites the tables in src/commands from what servers say about their commands.
// Usage: npm run commands -- OLDEST_SERVER_BINARY … NEWEST_SERVER_BINARY
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { Redis } from 'ioredis';
import { fieldsOf, readCommandInfo } from '../../dist/commands/facts.js';
import { overridesOf } from '../../dist/commands/overrides.js';
import { merged, readOptions, toRow, toTypes } from './command-options.mjs';

const DATA_GROUPS =
  'string hash list array set sorted-set stream geo generic hyperloglog bitmap scripting module'.split(
    ' ',
  );
const OTHER_METHODS =
  'publish spublish pubsub ping echo time info dbsize flushall flushdb config memory'.split(' ');
const DEBUG_COMMANDS = ['pfdebug', 'pfselftest'];

async function describe(binary) {
  const folder = mkdtempSync(join(tmpdir(), 'slotwise-commands-'));
  const path = join(folder, 'socket');
  const server = spawn(binary, ['--port', '0', '--unixsocket', path, '--dir', folder], {
    stdio: 'ignore',
  });
  const redis = new Redis({ path, protocol: 2 }).on('error', () => {});
  try {
    const docs = fieldsOf(await redis.call('COMMAND', 'DOCS'));
    const rows = (await redis.call('COMMAND')).flatMap(readCommandInfo);
    for (const [id, facts] of rows) {
      const { group } = fieldsOf(docs[id] ?? docs[id.toUpperCase()] ?? []);
      const wanted = DATA_GROUPS.includes(group) || OTHER_METHODS.includes(id);
      if (wanted && !DEBUG_COMMANDS.includes(id) && !overridesOf(id)?.refusal) facts.method = true;
    }
    const methods = new Set(rows.filter(([, facts]) => facts.method).map(([id]) => id));
    const options = Object.entries(docs).flatMap(([name, entry]) =>
      methods.has(name.toLowerCase()) ? readOptions(name, entry) : [],
    );
    return { rows, options };
  } finally {
    redis.disconnect();
    server.kill('SIGKILL');
    await once(server, 'exit');
    rmSync(folder, { recursive: true });
  }
}

const keyAt = (from, step = 1, last = 0) => [{ from, step, last }];
const json = (flag, names, keys = keyAt(1)) =>
  names.split(' ').map((name) => [`json.${name}`, { flags: [flag], keys }]);
/** What plain servers do not describe. The JSON module declares only the first key of JSON.MGET. */
const BY_HAND = [
  ['sentinel', {}],
  ...json('readonly', 'arrindex arrlen get objkeys objlen resp strlen type'),
  ...json('write', 'arrappend arrinsert arrpop arrtrim clear del forget merge'),
  ...json('write', 'numincrby nummultby set strappend toggle'),
  ...json('readonly', 'debug', keyAt(2)),
  ...json('readonly', 'mget', keyAt(1, 1, -2)),
  ...json('write', 'mset', keyAt(1, 3, -1)),
];

const binaries = process.argv.slice(2);
if (binaries.length === 0) throw new Error('Name the server binaries, oldest first.');
const table = new Map();
const flag = (word) => ({ word, arity: 0, type: 'boolean' });
const grammars = new Map([['json.set', { required: 3, options: ['NX', 'XX'].map(flag) }]]);
for (const binary of binaries) {
  const { rows, options } = await describe(binary);
  for (const [id, facts] of rows) table.set(id, facts);
  for (const [id, grammar] of options) grammars.set(id, merged(grammars.get(id), grammar));
}
for (const [id, facts] of BY_HAND) table.set(id, facts);

const pathOf = (name) => new URL(`../../src/commands/${name}`, import.meta.url);
const sorted = (map) => [...map.keys()].sort().map((id) => [id, map.get(id)]);
const toJson = (rows) =>
  `{\n${rows.map(([id, row]) => `"${id}":${JSON.stringify(row)}`).join(',\n')}\n}\n`;
writeFileSync(pathOf('table.json'), toJson(sorted(table)));
writeFileSync(
  pathOf('options.json'),
  toJson(sorted(grammars).map(([id, grammar]) => [id, toRow(grammar)])),
);
const style = { ...(await resolveConfig(pathOf('types/options.ts'))), parser: 'typescript' };
writeFileSync(pathOf('types/options.ts'), await format(toTypes(sorted(grammars)), style));
