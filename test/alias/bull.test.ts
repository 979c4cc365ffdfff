import { fileURLToPath } from 'node:url';
import Queue from 'bull';
import { Redis } from 'slotwise/ioredis';
import { describe, expect, test } from 'vitest';
import { until } from '../support/fixtures';
import { closedAfter, startPlaces } from './support';

const places = await startPlaces();

describe.each(places)('Bull on $name', (place) => {
  function queueOf(name) {
    const createClient = () =>
      place.connect({ maxRetriesPerRequest: null, enableReadyCheck: false });
    const queue =
      place === places[0]
        ? new Queue(name, place.servers.url)
        : new Queue(name, { prefix: `{${name}}`, createClient });
    const errors = [];
    // Bull leaves the clients of createClient to their maker, so they are made first and end last.
    expect([queue.client, queue.eclient, queue.bclient]).toHaveLength(3);
    return { queue: closedAfter(queue).on('error', (error) => errors.push(error)), errors };
  }

  test('jobs wait for their delay, retry and fail, and global events tell of it', async () => {
    const { queue, errors } = queueOf('mail');
    const completed = [];
    queue.on('global:completed', (id) => completed.push(id));
    void queue.process(async (job) => {
      if (job.data.bad || job.attemptsMade === 0) throw new Error('no luck');
      return Date.now();
    });
    const late = await queue.add({}, { delay: 200, attempts: 2 });
    await expect((await queue.add({ bad: true })).finished()).rejects.toThrow('no luck');
    expect(await late.finished()).toBeGreaterThanOrEqual(late.timestamp + 200);
    await until(() => completed.includes(late.id));
    expect(await queue.getJobCounts()).toMatchObject({ completed: 1, failed: 1 });
    expect([queue.client instanceof Redis, errors]).toEqual([place === places[0], []]);
  });

  test('a job repeats, and the queue pauses and resumes', async () => {
    const { queue, errors } = queueOf('ticks');
    let runs = 0;
    void queue.process(async () => void runs++);
    await queue.add({}, { repeat: { every: 50 } });
    await until(() => runs >= 2);
    await queue.pause(true);
    const before = runs;
    await queue.resume(true);
    await until(() => runs > before);
    await queue.pause(true);
    expect(errors).toEqual([]);
  });

  test('a sandboxed processor runs in a child process', async () => {
    const { queue } = queueOf('sandbox');
    void queue.process(fileURLToPath(new URL('sandboxed.cjs', import.meta.url)));
    expect(await (await queue.add({ value: 21 })).finished()).toMatchObject({ doubled: 42 });
  });
});
