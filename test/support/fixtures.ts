import { execFile, execFileSync } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { createClient, keySlot } from 'slotwise';
import { startLocalCluster } from 'slotwise/testing';
import { afterAll, onTestFinished, test, vi } from 'vitest';
import { relayBus } from './cluster-bus.mjs';
import { relayAll } from './relay.mjs';

const banner = execFileSync(process.env.SLOTWISE_SERVER, ['--version']).toString();
export const server = {
  isValkey: /valkey/i.test(banner),
  major: Number(/v=(\d+)/.exec(banner)[1]),
  isRedis6: banner.includes('v=6.'),
  minor: Number(/v=\d+\.(\d+)/.exec(banner)[1]),
};

/** Whether the server is at least this Redis, or this Valkey, as in `isAtLeast(8.4, 9)`. */
export const isAtLeast = (redis, valkey) =>
  Number(`${server.major}.${server.minor}`) >= (server.isValkey ? valkey : redis);

/** For what Redis 6.2 does not have: shard channels, functions, host names and a few settings. */
export const testFromRedis7 = test.runIf(!server.isRedis6);
/** Shard channels where the server has them, for tests that any channel will do for. */
export const [SSUBSCRIBE, SPUBLISH] = server.isRedis6
  ? ['subscribe', 'publish']
  : ['ssubscribe', 'spublish'];
export const WITH_DEBUG = server.isRedis6 ? {} : { 'enable-debug-command': 'yes' };

/** The ACL rules that take away one subcommand. Redis 6.2 can only grant the others. */
export function without(subcommand) {
  if (!server.isRedis6) return [`-${subcommand}`];
  const [command] = subcommand.split('|');
  const table = JSON.parse(readFileSync('src/commands/table.json', 'utf8'));
  const others = Object.keys(table).filter(
    (id) => id.startsWith(`${command}|`) && id !== subcommand,
  );
  return [`-${command}`, ...others.map((id) => `+${id}`)];
}

export const SEED = { seed: 20_260_101 };
/** With three equal shards, one key on each. */
export const [ON_FIRST, ON_SECOND, ON_THIRD] = ['b', 'c', 'a'];
export const PARTIAL_COVERAGE = { 'cluster-require-full-coverage': 'no' };
/** For tests that stall a node and want no failover or CLUSTERDOWN. */
export const PATIENT = { 'cluster-node-timeout': 10_000 };

/** A cluster for all tests of a file. */
export async function sharedCluster(options = {}) {
  const cluster = await startLocalCluster({
    ...options,
    config: { ...PATIENT, ...options.config },
  });
  afterAll(() => cluster.stop());
  return cluster;
}

/** A cluster for one test. */
export async function ownCluster(options = {}) {
  const cluster = await startLocalCluster(options);
  onTestFinished(() => cluster.stop());
  return cluster;
}

export function clientOf(clusterOrSeeds, options = {}) {
  const redis = createClient(clusterOrSeeds.url ?? clusterOrSeeds, options);
  onTestFinished(() => redis.destroy());
  return redis;
}

/** A client whose every connection goes through a relay, which `shape` can make slow. */
export async function relayedClient(cluster, options = {}, shape = {}) {
  const network = await relayAll(cluster, shape);
  onTestFinished(network.close);
  const redis = clientOf(network.seeds, { mapAddress: network.mapAddress, ...options });
  return { redis, network, relayOf: async (key) => network.of(await cluster.ownerOf(key)) };
}

/** A cluster's bus, with the means to split it. */
export async function splittableBus(cluster) {
  const bus = await relayBus(cluster, until);
  onTestFinished(bus.close);
  return bus;
}

export function until(condition, timeout = 20_000) {
  return vi.waitUntil(condition, { timeout, interval: 5 });
}

/** The error with which a promise rejects. */
export function failureOf(promise) {
  return promise.then(
    (value) => Promise.reject(new Error(`Expected a rejection, and got ${String(value)}.`)),
    (error) => error,
  );
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected it to throw.');
}

export function range(length, make = (index) => index) {
  return Array.from({ length }, (_, index) => make(index));
}

/** Different keys that share the slot of `tag`. */
export const tagged = (tag, count) => range(count, (index) => `{${tag}}${index}`);

export function keysInRange(first, last, count) {
  return range(count * 20, (index) => `key:${index}`)
    .filter((key) => keySlot(key) >= first && keySlot(key) <= last)
    .slice(0, count);
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** Collects the messages of a diagnostics channel until the test ends. */
export function listenTo(channel) {
  const messages = [];
  const listener = (message) => messages.push(message);
  subscribe(channel, listener);
  onTestFinished(() => void unsubscribe(channel, listener));
  return messages;
}

async function sumOver(nodes, section, pattern) {
  const running = nodes.filter((node) => node.state === 'running');
  const reports = await Promise.all(running.map((node) => node.call('INFO', section)));
  return reports.reduce((sum, report) => sum + Number(pattern.exec(report)?.[1] ?? 0), 0);
}

/** How often the nodes have run a command, such as `get` or `cluster|slots`. */
export function callsOf(command, nodes) {
  // Redis 6.2 counts all of a command's subcommands as one.
  const name = server.isRedis6 ? command.split('|')[0] : command.replace('|', '\\|');
  return sumOver(nodes, 'commandstats', new RegExp(`cmdstat_${name}:calls=(\\d+)`));
}
export const errorsOf = (code, nodes) =>
  sumOver(nodes, 'errorstats', new RegExp(`errorstat_${code}:count=(\\d+)`));
export const blockedOn = (nodes) => sumOver(nodes, 'clients', /blocked_clients:(\d+)/);

/** Waits until a primary's replicas hold all that it has now. */
export async function replicated(cluster, primary) {
  const offset = (node) => sumOver([node], 'replication', /master_repl_offset:(\d+)/);
  const wanted = await offset(primary);
  for (const replica of await cluster.replicasOf(primary))
    await until(async () => (await offset(replica)) >= wanted);
}

/** Runs an ES module's source in a new process, which must end by itself. */
export function runProgram(source, env = {}, flags = []) {
  const args = [...flags, '--input-type=module', '--eval', source];
  return promisify(execFile)(process.execPath, args, {
    env: { ...process.env, ...env },
    timeout: 40_000,
  });
}

/** A script that keeps its node busy for ARGV[1] milliseconds. */
export const SPIN = `
  local function now() local time = redis.call('TIME') return time[1] * 1000 + time[2] / 1000 end
  -- From Redis 7.2, TIME stands still during a script. There is a CPU clock from 7.4.
  local function spent()
    if rawget(_G, 'os') then return os.clock() * 1000 end
    local stats = tostring(redis.pcall('INFO', 'commandstats'))
    return (stats:match('cmdstat_info:calls=%d+,usec=(%d+)') or 0) / 1000
  end
  local stop, limit = now() + ARGV[1], spent() + ARGV[1]
  while now() < stop and spent() < limit do end
  return 'done'`;
