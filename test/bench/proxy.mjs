// redis-benchmark through twemproxy and through our proxy, on the same three servers. A proxy has one
// core, and the servers share the other with redis-benchmark. It needs Linux, for the CPU times.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { createClient } from 'slotwise';
import { startLocalCluster } from 'slotwise/testing';
import { binaryOf } from '../support/server-binary.mjs';
import { poolText, startTwemproxy } from '../support/twemproxy.mjs';
import { figure, interleave, pin, printTable, withBenchCluster } from './harness.mjs';

const LOADS = [
  ['get', 1, 1],
  ['get', 50, 1],
  ['get', 50, 16],
  ['set', 50, 1],
  ['set', 50, 16],
];
const PAIRS = Array.from({ length: 1000 }, (_, n) => [
  `key:${String(n).padStart(12, '0')}`,
  'x'.repeat(64),
]).flat();

/** In microseconds, over all threads, the kernel's share included. */
function cpuOf(pid) {
  const threads = readdirSync(`/proc/${pid}/task`);
  const times = threads.map((id) =>
    parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8')),
  );
  return times.reduce((sum, time) => sum + time) / 1000;
}

async function measure({ port, pid }, [command, clients, depth]) {
  const count = clients === 1 ? 30_000 : depth === 1 ? 200_000 : 1_000_000;
  const args = `-p ${port} -t ${command} -d 64 -r 1000 -c ${clients} -P ${depth} -n ${count} --csv`;
  const before = cpuOf(pid);
  const { stdout } = await promisify(execFile)(binaryOf('benchmark'), args.split(' '));
  return {
    rate: Number(/"[GS]ET","([\d.]+)"/.exec(stdout)[1]),
    cpu: (cpuOf(pid) - before) / count,
  };
}

async function startOurs(seed) {
  const flags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
  const child = spawn(process.execPath, [
    ...flags,
    'dist/cli/main.js',
    'proxy',
    seed,
    '--port',
    '0',
    '--json',
  ]);
  process.once('exit', () => child.kill());
  const { port } = JSON.parse(await once(child.stdout, 'data'));
  return { port, pid: child.pid, stop: () => child.kill() };
}

export default function proxy({ rounds }) {
  return withBenchCluster({}, async ({ cluster, redis }) => {
    const plain = await Promise.all([0, 1, 2].map(() => startLocalCluster({ standalone: true })));
    const nodes = plain.map((each) => each.nodes[0]);
    const servers = nodes.map(({ address }) => `${address}:1`);
    const twemproxy = await startTwemproxy((listen) => poolText(servers, { listen }));
    const proxies = {
      twemproxy,
      ring: await startOurs(twemproxy.file),
      cluster: await startOurs(cluster.url),
    };
    const ring = createClient(
      nodes.map(({ address }) => address),
      { mode: 'ring' },
    );
    await Promise.all([redis.mset(PAIRS), ring.mset(PAIRS), nodes[0].call('MSET', PAIRS)]);
    await ring.close();
    for (const { pid } of [process, ...nodes]) pin(pid, 0);
    for (const each of Object.values(proxies)) {
      pin(each.pid, 1);
      for (const load of LOADS) await measure(each, load);
    }

    const [rates, times] = [[], []];
    const entrants = { ...proxies, direct: nodes[0] };
    for (const load of LOADS) {
      const { twemproxy, ring, cluster, direct } = await interleave(
        Object.keys(entrants),
        rounds,
        (name) => measure(entrants[name], load),
      );
      const label = [load[0].toUpperCase(), ...load.slice(1)];
      rates.push([
        ...label,
        direct.rate,
        twemproxy.rate,
        ring.rate,
        cluster.rate,
        figure(ring.rate / twemproxy.rate),
      ]);
      times.push([
        ...label,
        twemproxy.cpu,
        ring.cpu,
        cluster.cpu,
        figure(twemproxy.cpu / ring.cpu),
      ]);
    }
    const [load, ours] = [
      ['Command', 'Clients', 'Depth'],
      ['slotwise, ring', 'slotwise, cluster'],
    ];
    printTable('Calls a second', [...load, 'One server', 'twemproxy', ...ours, 'Ratio'], rates);
    printTable(
      "Microseconds of the proxy's CPU for each call",
      [...load, 'twemproxy', ...ours, 'Ratio'],
      times,
    );
    await Promise.all([...Object.values(proxies), ...plain].map((each) => each.stop()));
  });
}
