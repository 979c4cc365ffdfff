// One client writes rising numbers, and another reads them through its cache.
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'slotwise';
import { relayAll } from '../../support/relay.mjs';
import { TAGS } from './actor.mjs';
import { checkReads } from './checker.mjs';

export class CacheReader {
  #histories = [];

  static async start(cluster, shape) {
    const reader = new CacheReader();
    const { seeds, mapAddress } = (reader.network = await relayAll(cluster, shape));
    reader.redis = createClient(seeds, { mapAddress, clientCache: true });
    reader.writer = createClient(cluster.url);
    return reader;
  }

  async run(round, signal) {
    // A call that fails is left out of the history: the actors check errors.
    const loop = async (pause, step) => {
      while (!signal.aborted) await Promise.all([step().catch(() => {}), sleep(pause)]);
    };
    this.#histories = TAGS.map((tag) => ({
      tag,
      key: `{${tag}}rising:${round}`,
      writes: [],
      reads: [],
    }));
    await Promise.all(
      this.#histories.flatMap(({ key, writes, reads }, index) => {
        let next = 1;
        const write = async (value) => {
          await this.writer.set(key, value, 'EX', 600);
          writes.push({ value, at: performance.now() });
        };
        const read = async (at) => {
          const value =
            index % 2 ? await this.redis.get(key) : (await this.redis.mget(key, key))[1];
          reads.push({ at, value: Number(value) });
        };
        return [loop(100, () => write(next++)), loop(5, () => read(performance.now()))];
      }),
    );
  }

  audit(losses) {
    return this.#histories
      .splice(0)
      .flatMap(({ tag, key, writes, reads }) =>
        checkReads(key, writes, reads, (time) =>
          losses.some(({ tags, from, to }) => tags.includes(tag) && from <= time && time <= to),
        ),
      );
  }

  stop() {
    this.redis.destroy();
    this.writer.destroy();
    this.network.close();
  }
}
