// Writes the package's files. They hold no logic: each points at slotwise/ioredis, from a path
// where ioredis has a file that libraries import. Real files work with resolvers of any age.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const CLASSES = `AbstractConnector Cluster Command MaxRetriesPerRequestError Pipeline Redis
  ReplyError ScanStream`.split(/\s+/);
const TYPES = `Callback ChainableCommander ClientContext ClusterNode ClusterOptions ClusterStatus
  CommonRedisOptions DNSLookupFunction DNSResolveSrvFunction NatMap NodeRole ReconnectOnError
  RedisCommander RedisKey RedisStatus RedisValue Result ScanStreamOptions SentinelAddress
  SentinelConnectionOptions StandaloneConnectionOptions`.split(/\s+/);

/** For each path, its default export and its named ones. */
const DEEP_IMPORTS = {
  Command: ['Command'],
  Pipeline: ['Pipeline'],
  Redis: ['Redis', 'RedisStatus'],
  ScanStream: ['ScanStream'],
  'cluster/ClusterOptions': [
    null,
    'ClusterOptions',
    'DNSLookupFunction',
    'DNSResolveSrvFunction',
    'NatMap',
  ],
  'cluster/index': ['Cluster', 'ClusterNode', 'ClusterStatus'],
  'cluster/util': [null, 'NodeRole'],
  'connectors/AbstractConnector': ['AbstractConnector'],
  'connectors/SentinelConnector/index': [null, 'SentinelAddress', 'SentinelConnectionOptions'],
  'connectors/StandaloneConnector': [null, 'StandaloneConnectionOptions'],
  'errors/MaxRetriesPerRequestError': ['MaxRetriesPerRequestError'],
  'errors/index': [null, 'MaxRetriesPerRequestError'],
  'redis/RedisOptions': [null, 'CommonRedisOptions', 'ReconnectOnError', 'RedisOptions'],
  types: [null, 'Callback', 'ScanStreamOptions'],
  'utils/RedisCommander': [
    'RedisCommander',
    'ChainableCommander',
    'ClientContext',
    'RedisKey',
    'RedisValue',
    'Result',
  ],
};

const ES_MODULE = "Object.defineProperty(exports, '__esModule', { value: true });";

const index = {
  // Node finds the names for `import` by reading these assignments.
  js: [
    "const facade = require('slotwise/ioredis');",
    'exports = module.exports = facade.Redis;',
    'exports.default = facade.Redis;',
    ...CLASSES.map((name) => `exports.${name} = facade.${name};`),
    'exports.print = (error, reply) => console.log(error ? `Error: ${error}` : `Reply: ${reply}`);',
  ],
  'd.ts': [
    "import type * as facade from 'slotwise/ioredis';",
    `export { Redis as default, ${CLASSES.join(', ')} } from 'slotwise/ioredis';`,
    `export type { ${TYPES.join(', ')} } from 'slotwise/ioredis';`,
    'export interface RedisOptions',
    '  extends facade.CommonRedisOptions, facade.SentinelConnectionOptions, facade.StandaloneConnectionOptions {}',
    'export declare function print(error?: Error | null, reply?: unknown): void;',
  ],
};

const utils = {
  js: [ES_MODULE, "exports.CONNECTION_CLOSED_ERROR_MSG = 'Connection is closed.';"],
  'd.ts': ["export declare const CONNECTION_CLOSED_ERROR_MSG = 'Connection is closed.';"],
};

function deepImport(path, [main, ...named]) {
  const from = `${'../'.repeat(path.split('/').length - 1) || './'}index.js`;
  const exported = [...(main ? [[main, 'default']] : []), ...named.map((name) => [name, name])];
  return {
    js: [
      ES_MODULE,
      ...exported
        .filter(([name]) => CLASSES.includes(name))
        .map(([name, as]) => `exports.${as} = require('${from}').${name};`),
    ],
    'd.ts': [
      `export { ${exported.map(([name, as]) => `${name} as ${as}`).join(', ')} } from '${from}';`,
    ],
  };
}

const built = join(process.argv[2] ?? dirname(fileURLToPath(import.meta.url)), 'built');
const modules = [
  ['index', index],
  ['utils/index', utils],
  ...Object.entries(DEEP_IMPORTS).map(([path, names]) => [path, deepImport(path, names)]),
];
rmSync(built, { recursive: true, force: true });
for (const [path, files] of modules) {
  mkdirSync(dirname(join(built, path)), { recursive: true });
  for (const [extension, lines] of Object.entries(files))
    writeFileSync(join(built, `${path}.${extension}`), `${lines.join('\n')}\n`);
}
