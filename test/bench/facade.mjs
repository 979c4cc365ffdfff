import { ONE_SERVER } from './clients.mjs';
import { figure, withBenchCluster } from './harness.mjs';
import { compare } from './speed.mjs';

const ON_CLUSTER = ['slotwise/ioredis', 'ioredis', 'ioredis, auto-pipelining'];

export default async function facade(options) {
  for (const [servers, names] of [
    [{ standalone: true }, Object.keys(ONE_SERVER)],
    [{}, ON_CLUSTER],
  ]) {
    await withBenchCluster(servers, async ({ seed }) => {
      const [ours, ...theirs] = Object.values(await compare(options, seed, 'get', names));
      const rate = ours.rate / Math.max(...theirs.map((each) => each.rate));
      const cpu = ours.cpu / Math.min(...theirs.map((each) => each.cpu));
      console.log(`\nOf ioredis at its best: ${figure(rate)}× the calls, ${figure(cpu)}× the CPU`);
    });
  }
}
