import net from 'node:net';
import { performance } from 'node:perf_hooks';
import timers from 'node:timers';
import type { ConnectionOptions } from 'node:tls';

export interface Timer {
  /** Lets the process end while the timer is pending. */
  unref(): Timer;
}

/** Time, timers, randomness and dialling. The core reaches them only through here. */
export interface World {
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Milliseconds since 1970. */
  date(): number;
  random(): number;
  setTimeout(run: () => void, delay: number): Timer;
  setInterval(run: () => void, delay: number): Timer;
  clearTimer(timer: Timer | undefined): void;
  /** Runs after the sockets have been read. */
  setImmediate(run: () => void): void;
  dial(options: net.TcpNetConnectOpts): net.Socket;
  dialTls(options: ConnectionOptions): net.Socket;
}

const { setTimeout, setInterval, clearTimeout, setImmediate } = timers;

/**
 * Node's functions as they were when slotwise loaded, so that an application's fake timers cannot
 * stop the client. The simulation replaces them.
 */
export const world: World = {
  now: performance.now.bind(performance),
  date: Date.now,
  random: Math.random,
  setTimeout,
  setInterval,
  clearTimer: clearTimeout as World['clearTimer'],
  setImmediate,
  dial: (options) => net.connect(options),
  // Loading TLS takes longer than loading all of slotwise.
  dialTls: (options) => process.getBuiltinModule('node:tls').connect(options),
};
