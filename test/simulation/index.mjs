// npm run simulate -- [--seeds N | --minutes N] [--from SEED] [--threads N] [--sentinel]
// npm run simulate -- --replay SEED | --known-faults | --large
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { KNOWN_FAULTS, seedThatFinds } from './known-faults.mjs';
import { simulate } from './scenario.mjs';
import { runSeeds } from './seeds.mjs';

const DEFAULT_SEEDS = 20_000;
const REPORT_EVERY = 50_000;

const text = { type: 'string' };
const flag = { type: 'boolean' };
const { values } = parseArgs({
  options: {
    seeds: text,
    minutes: text,
    from: text,
    threads: text,
    replay: text,
    'known-faults': flag,
    large: flag,
    sentinel: flag,
  },
});

function numberOf(name, otherwise) {
  if (values[name] === undefined) return otherwise;
  if (/^[1-9]\d{0,8}$/.test(values[name])) return Number(values[name]);
  console.error(`--${name} must be a whole number from 1 to 999999999.`);
  process.exit(2);
}

async function replay(seed) {
  const problems = await simulate(seed, { onLine: console.log, sentinel: values.sentinel });
  console.log(problems.join('\n') || 'Every promise held.');
  return problems.length === 0;
}

async function findKnownFaults() {
  let allFound = true;
  for (const name of Object.keys(KNOWN_FAULTS)) {
    const seed = await seedThatFinds(name, DEFAULT_SEEDS);
    console.log(`${name}: ${seed ? `found by seed ${seed}` : 'not found'}`);
    allFound &&= seed !== undefined;
  }
  return allFound;
}

async function measureLargeCluster() {
  const { figures } = await import('./large-cluster.mjs');
  console.log(await figures());
  return true;
}

async function search() {
  const minutes = numberOf('minutes');
  const first = numberOf('from', 1);
  let failed = 0;
  const ran = await runSeeds({
    first,
    sentinel: values.sentinel,
    count: numberOf('seeds', minutes ? Infinity : DEFAULT_SEEDS),
    threads: numberOf('threads', availableParallelism()),
    signal: minutes && AbortSignal.timeout(minutes * 60_000),
    onFailure({ seed, problems }) {
      failed++;
      console.log(`seed ${seed}: ${problems[0]}`);
    },
    onProgress: (count) => count % REPORT_EVERY === 0 && console.log(`${count} seeds have run`),
  });
  console.log(`${failed} of ${ran} seeds from ${first} broke a promise.`);
  if (failed > 0) console.log('To see a trace: npm run simulate -- --replay SEED');
  return failed === 0;
}

function chosenTask() {
  if (values.replay !== undefined) return replay(numberOf('replay'));
  if (values['known-faults']) return findKnownFaults();
  return values.large ? measureLargeCluster() : search();
}

process.exitCode = (await chosenTask()) ? 0 : 1;
