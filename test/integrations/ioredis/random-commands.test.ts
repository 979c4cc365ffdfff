// Random programs run on ioredis and on the facade, from the same data, and must give the same.
import * as theirs from 'ioredis';
import * as ours from 'slotwise/ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { builtInWords } from '../../../dist/commands/catalog.js';
import { loadScripts, samples } from '../../support/command-samples';
import { sharedCluster } from '../../support/fixtures';
import { callsOf, programsOf, runProgram, SERVER_SAMPLES, setUp, STYLES } from './programs';
import { next, startupNodesOf } from './support';

const [single, cluster] = await Promise.all([sharedCluster({ standalone: true }), sharedCluster()]);
const hasMethod = (name) => name in theirs.Redis.prototype;
/** ioredis does not know this command of Valkey's, and so gives its key no prefix. */
const DATA_SAMPLES = samples.filter((sample) => !sample.startsWith('delifeq'));

/** On a cluster, later calls do not wait for a blocking one. So those come last. */
function endAtBlock(program) {
  const blocks = ({ name }) => /^b[lrz]|^xread/.test(name);
  return [...program.filter((call) => !blocks(call)), ...program.filter(blocks).slice(0, 1)];
}

async function compare(servers, connect, all, seed, tidy = (outcome) => outcome) {
  const clients = [theirs, ours].map(connect);
  onTestFinished(() => clients.forEach((redis) => redis.disconnect()));
  await Promise.all(clients.map((redis) => next(redis, 'ready')));
  for (const node of servers.nodes)
    await loadScripts({
      script: (...args) => node.call('SCRIPT', ...args),
      function: (...args) => node.call('FUNCTION', ...args),
    });
  const owner = servers === single ? single.nodes[0] : await servers.ownerOf('k');
  for (const [index, style] of STYLES.entries()) {
    const programs = programsOf(all, seed * STYLES.length + index);
    for (const program of servers === single ? programs : programs.map(endAtBlock)) {
      const results = [];
      for (const redis of clients) {
        await owner.call('FLUSHALL');
        await setUp(redis);
        results.push(tidy(await runProgram(redis, program, style, hasMethod)));
      }
      expect.soft(results[1], `${style}: ${program.map(({ name }) => name)}`).toEqual(results[0]);
    }
  }
}

const OPTIONS = [
  {},
  { protocol: 2 },
  { keyPrefix: 'app:' },
  { stringNumbers: true },
  { replyMapping: 'resp3' },
].map((options, seed) => [options, seed]);

test.each(OPTIONS)('every command on one server, with %j', (options, seed) =>
  compare(
    single,
    ({ Redis }) => new Redis(single.url, options),
    [...(options.keyPrefix ? DATA_SAMPLES : samples), ...SERVER_SAMPLES],
    seed,
  ),
);

/** Leaves out the documented ways in which a cluster's errors differ. */
function withoutDifferences(name, value) {
  if (name === 'previousErrors') return value?.slice(0, 1);
  if (typeof value === 'string' && name !== 'command')
    return value.replace(/(?<=unknown command .)\w+/, (word) => word.toLowerCase());
  return name === 'command' ? undefined : value;
}
const tidyOnCluster = (outcome) => JSON.parse(JSON.stringify(outcome, withoutDifferences));

test.each(OPTIONS)('every data command on a cluster, with %j', (options, seed) => {
  const connect = ({ Cluster }) =>
    new Cluster(startupNodesOf(cluster), { redisOptions: { protocol: 3, ...options } });
  // A cluster gives shard channels no prefix.
  const all = DATA_SAMPLES.filter((each) => !(options.keyPrefix && each.startsWith('spublish')));
  return compare(cluster, connect, all, seed, tidyOnCluster);
});

test('the samples cover the command table, and the facade has each method of ioredis', () => {
  const sampled = [...samples, ...SERVER_SAMPLES].flatMap(callsOf).map(({ name }) => name);
  // These change what the connection is, so random-events.test.ts has them.
  const stateful = /subscribe$|^(multi|exec|discard|watch|quit)$/;
  const names = [...builtInWords(), ...theirs.Redis.prototype.getBuiltinCommands()];
  expect(
    names.filter((name) => !name.includes('.') && !stateful.test(name) && !sampled.includes(name)),
  ).toEqual([]);
  expect(
    names.filter((name) => !name.includes('.') && !(`${name}Buffer` in ours.Redis.prototype)),
  ).toEqual([]);
});
