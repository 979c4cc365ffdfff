// Usage: npm run soak -- [MINUTES] [SEED] [ROUND_TRIP_MS]
import { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { ALL_FAULTS, Chaos } from './chaos.mjs';

const [minutes = 10, seed = Date.now() % 1e9, roundTrip = 0] = process.argv.slice(2).map(Number);

// Node's own count of active resources leaves out timers that do not hold the process.
const timers = new Set();
createHook({
  init: (id, type) => type === 'Timeout' && timers.add(id),
  destroy: (id) => timers.delete(id),
}).enable();

const chaos = await Chaos.start({ seed, roundTrip });
const samples = [];
let broken = 0;
console.log(`Seed ${seed}, ${minutes} minutes, ${roundTrip} ms round trip`);
for (const endsAt = Date.now() + minutes * 60_000; Date.now() < endsAt;) {
  const problems = await chaos.round(ALL_FAULTS);
  for (const problem of problems.slice(0, 20)) console.log(problem);
  broken += problems.length;
  const calls = chaos.actors
    .flatMap((actor) => Object.values(actor.succeeded))
    .reduce((a, b) => a + b);
  for (const actor of chaos.actors) actor.lists.clear();
  globalThis.gc();
  await sleep(100);
  const sockets = [...chaos.actors, chaos.reader]
    .flatMap((actor) => actor.network.relays)
    .reduce((sum, relay) => sum + relay.open, 0);
  const sample = {
    heapMB: +(process.memoryUsage().heapUsed / 2 ** 20).toFixed(1),
    sockets,
    timers: timers.size,
  };
  samples.push(sample);
  console.log(
    `round ${samples.length}: ${calls} calls so far, ${problems.length} broken promises,`,
    sample,
  );
}
await chaos.stop();

// The first third is warm-up. The last may exceed the second only by noise.
const third = Math.ceil(samples.length / 3);
const mean = (part, name) => part.reduce((sum, sample) => sum + sample[name], 0) / part.length;
const growing = Object.keys(samples[0]).filter((name) => {
  const [middle, last] = [
    mean(samples.slice(third, 2 * third), name),
    mean(samples.slice(-third), name),
  ];
  console.log(`${name}: ${middle.toFixed(1)} in the middle third, ${last.toFixed(1)} in the last`);
  return last > middle * 1.2;
});
console.log(`${broken} broken promises; growing: ${growing.join(', ') || 'nothing'}`);
process.exitCode = broken + growing.length > 0 ? 1 : 0;
