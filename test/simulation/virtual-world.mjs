// Virtual time, and a seeded source of chance, in place of the core's world.
import { world } from '../../dist/world.js';

/** More than any scenario needs: a busy loop ends here. */
const MAX_EVENTS = 20_000_000;
const BATCH = 128;

export function chanceOf(seed) {
  let state = Math.imul(seed ^ 0x9e3779b9, 0x85ebca6b);
  const next = () => {
    let bits = (state = (state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
  return {
    next,
    odds: (share) => next() < share,
    between: (low, high) => low + next() * (high - low),
    pick: (items) => items[Math.floor(next() * items.length)],
  };
}

class Event {
  at = 0;
  order = 0;
  cancelled = false;

  constructor(run, period) {
    this.run = run;
    this.period = period;
  }

  unref() {
    return this;
  }
}

const isBefore = (a, b) => a.at < b.at || (a.at === b.at && a.order < b.order);

export class VirtualWorld {
  now = 1000;
  events = 0;
  /** The timers that the core has set, and that are still to fire. */
  timers = new Set();
  /** Set by the network. */
  dial = undefined;
  #heap = [];
  #order = 0;

  constructor(seed) {
    this.chance = chanceOf(seed);
  }

  after(delay, run) {
    return this.#schedule(new Event(run, 0), this.now + delay);
  }

  at(time, run) {
    return this.#schedule(new Event(run, 0), Math.max(time, this.now));
  }

  sleep(delay) {
    return new Promise((resolve) => this.after(delay, resolve));
  }

  /** Runs `main` with the core in this world, and gives the real one back afterwards. */
  async run(main, maxEvents = MAX_EVENTS) {
    const real = { ...world };
    const timer = (run, delay, period) => {
      const event = this.#schedule(new Event(run, period), this.now + Math.max(1, delay));
      this.timers.add(event);
      return event;
    };
    Object.assign(world, {
      now: () => this.now,
      date: () => this.now,
      random: this.chance.next,
      setTimeout: (run, delay) => timer(run, delay, -1),
      setInterval: (run, delay) => timer(run, delay, delay),
      clearTimer: (event) => this.timers.delete(event) && (event.cancelled = true),
      setImmediate: (run) => this.after(0, run),
      dial: (options) => this.dial(options),
    });
    try {
      return await this.#drive(main, maxEvents);
    } finally {
      Object.assign(world, real);
    }
  }

  /** Each event gets a real immediate, so that promises settle between events as they do in Node. */
  #drive(main, maxEvents) {
    return new Promise((resolve, reject) => {
      let over = false;
      const end = (settle) => (outcome) => ((over = true), settle(outcome));
      const step = () => {
        if (over) return;
        try {
          if (++this.events > maxEvents) throw new Error('The run does not come to an end.');
          this.#runNext();
        } catch (error) {
          end(reject)(error);
        }
      };
      const refill = () => {
        if (over) return;
        for (let count = 0; count < BATCH; count++) setImmediate(step);
        setImmediate(refill);
      };
      main().then(end(resolve), end(reject));
      refill();
    });
  }

  #runNext() {
    let event;
    do event = this.#take();
    while (event?.cancelled);
    if (event === undefined) throw new Error('Something waits, and nothing is left to happen.');
    this.now = event.at;
    if (event.period > 0) this.#schedule(event, this.now + event.period);
    else if (event.period < 0) this.timers.delete(event);
    event.run();
  }

  #schedule(event, at) {
    const heap = this.#heap;
    event.at = at;
    event.order = this.#order++;
    let index = heap.length;
    for (
      let parent;
      index > 0 && isBefore(event, heap[(parent = (index - 1) >> 1)]);
      index = parent
    )
      heap[index] = heap[parent];
    return (heap[index] = event);
  }

  #take() {
    const heap = this.#heap;
    const first = heap[0];
    const last = heap.pop();
    if (last === first) return first;
    let index = 0;
    for (let child; (child = 2 * index + 1) < heap.length; index = child) {
      if (child + 1 < heap.length && isBefore(heap[child + 1], heap[child])) child++;
      if (!isBefore(heap[child], last)) break;
      heap[index] = heap[child];
    }
    heap[index] = last;
    return first;
  }
}
