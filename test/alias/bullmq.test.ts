import { fileURLToPath } from 'node:url';
import * as bullmq6 from 'bullmq';
import * as bullmq5 from 'bullmq5';
import { Redis } from 'slotwise/ioredis';
import { describe, expect, test } from 'vitest';
import { blockedOn, range, runProgram, until } from '../support/fixtures';
import { closedAfter, next, startPlaces } from './support';

const places = await startPlaces();
const [single] = places;
const VERSIONS = { bullmq5, bullmq: bullmq6 };
const CASES = Object.keys(VERSIONS).flatMap((version) =>
  places.map((place) => [version, place.name, place]),
);
let queues = 0;

describe.each(CASES)('%s on %s', (version, _, place) => {
  const { FlowProducer, Queue, QueueEvents, Worker } = VERSIONS[version];

  function setUp() {
    const name = `queue${queues++}`;
    // Given an address, BullMQ makes its own clients.
    const connection =
      place === single ? place.addresses[0] : place.connect({ maxRetriesPerRequest: null });
    const options = { connection, prefix: `{${name}}` };
    const errors = [];
    const own = (part) => closedAfter(part).on('error', (error) => errors.push(error));
    return {
      name,
      errors,
      queue: own(new Queue(name, options)),
      events: () => own(new QueueEvents(name, { ...options, lastEventId: '0' })),
      flows: () => own(new FlowProducer(options)),
      worker: (work, more) => own(new Worker(name, work, { ...options, ...more })),
    };
  }

  test('jobs wait for their delay, retry and fail, and events tell of it', async () => {
    const { queue, events, worker, errors } = setUp();
    const listener = events();
    worker(async (job) => {
      if (job.name === 'bad' || job.attemptsMade === 0) throw new Error('no luck');
      return Date.now();
    });
    const late = await queue.add('late', {}, { delay: 200, attempts: 2 });
    const bad = await queue.add('bad', {});
    await expect(bad.waitUntilFinished(listener)).rejects.toThrow('no luck');
    expect(await late.waitUntilFinished(listener)).toBeGreaterThanOrEqual(late.timestamp + 200);
    expect(await queue.getJobCounts('completed', 'failed')).toEqual({ completed: 1, failed: 1 });
    expect(errors).toEqual([]);
  });

  test('a flow runs its children first', async () => {
    const { name, flows, events, worker, errors } = setUp();
    worker(
      async (job) =>
        job.data.value ?? Object.values(await job.getChildrenValues()).reduce((a, b) => a + b),
    );
    const children = [1, 2, 39].map((value) => ({
      name: 'leaf',
      queueName: name,
      data: { value },
    }));
    const { job } = await flows().add({ name: 'total', queueName: name, data: {}, children });
    expect([await job.waitUntilFinished(events()), errors]).toEqual([42, []]);
  });

  test('a scheduler repeats its job', async () => {
    const { queue, worker, errors } = setUp();
    const ids = new Set();
    worker(async (job) => void ids.add(job.id));
    await queue.upsertJobScheduler('tick', { every: 50 });
    await until(() => ids.size >= 3);
    expect([await queue.removeJobScheduler('tick'), errors]).toEqual([true, []]);
  });

  test('a job that stalls goes to another worker', async () => {
    const { queue, events, worker } = setUp();
    const job = await queue.add('job', {});
    const first = worker(null, { lockDuration: 50, autorun: false });
    expect((await first.getNextJob('token')).id).toBe(job.id);
    const stalled = next(
      worker(async () => 'rescued', { stalledInterval: 50 }),
      'stalled',
    );
    expect(await Promise.all([stalled, job.waitUntilFinished(events())])).toEqual([
      job.id,
      'rescued',
    ]);
  });

  test('a sandboxed worker runs in a child process', async () => {
    const { queue, events, worker, errors } = setUp();
    worker(fileURLToPath(new URL('sandboxed.cjs', import.meta.url)));
    const job = await queue.add('job', { value: 21 });
    const { doubled, pid } = await job.waitUntilFinished(events());
    expect([doubled, (await queue.getJob(job.id)).progress, errors]).toEqual([42, 50, []]);
    expect(pid).not.toBe(process.pid);
  });

  test('blocked workers are counted, pause, resume and close', async () => {
    const { queue, events, worker, errors } = setUp();
    const [resting, other, listener] = [
      worker(async () => 'done'),
      worker(async () => 'done'),
      events(),
    ];
    await until(async () => (await blockedOn(place.servers.nodes)) === 3);
    expect(await queue.getWorkersCount()).toBe(2);
    await Promise.all([resting.pause(), other.close()]);
    const job = await queue.add('job', {});
    expect(await job.getState()).toBe('waiting');
    resting.resume();
    expect(await job.waitUntilFinished(listener)).toBe('done');
    await Promise.all([resting.close(), listener.close()]);
    await until(async () => (await blockedOn(place.servers.nodes)) === 0);
    expect(errors).toEqual([]);
  });

  test('a worker carries on after the server has closed every connection', async () => {
    const { queue, worker } = setUp();
    const done = new Set();
    worker(async (job) => void done.add(job.data.id), { runRetryDelay: 10 });
    await until(async () => (await blockedOn(place.servers.nodes)) === 1);
    for (const node of place.servers.nodes) await node.call('CLIENT', 'KILL', 'TYPE', 'normal');
    // A call that is written to the closed socket fails, so this waits for one that passes.
    await until(async () => (await queue.count().catch(() => -1)) === 0);
    await queue.addBulk(range(20, (id) => ({ name: 'job', data: { id } })));
    await until(() => done.size === 20);
  });
});

test.each(Object.keys(VERSIONS))(
  '%s makes clients of slotwise, and lets the process end',
  async (version) => {
    const { stdout } = await runProgram(`
    import { createRequire } from 'node:module';
    const { Queue, Worker } = createRequire('${import.meta.url}')('${version}');
    const options = { connection: ${JSON.stringify(single.addresses[0])} };
    const [queue, worker] = [new Queue('${version}', options), new Worker('${version}', async () => {}, options)];
    await Promise.all([new Promise((done) => worker.once('completed', done)), queue.add('job', {})]);
    console.log(JSON.stringify((await queue.getWorkers()).length));
    await Promise.all([worker.close(), queue.close()]);`);
    expect(stdout).toBe('1\n');
    expect(single.connect()).toBeInstanceOf(Redis);
  },
);
