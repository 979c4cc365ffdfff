// The liveness machines have no clock and no socket, so events and times are simply fed to them.
import { describe, expect, test } from 'vitest';
import { NodeLiveness } from '../../dist/connection/node-liveness.js';
import { RoundTrip } from '../../dist/connection/round-trip.js';
import { SocketLiveness } from '../../dist/connection/socket-liveness.js';

const PATIENCE = 100;

describe('the round trip', () => {
  function measured(time) {
    const roundTrip = new RoundTrip();
    for (let count = 0; count < 50; count++) roundTrip.answered(time);
    return roundTrip;
  }

  test.each([0.1, 40, 300, 800])('of %d ms settles on a patience of 300 ms more', (time) => {
    expect(measured(time).patience).toBeCloseTo(time + 300, 0);
  });

  test('starts from the connect time, until a reply has come', () => {
    const roundTrip = new RoundTrip();
    roundTrip.connected(600);
    expect(roundTrip.patience).toBe(1200);
    roundTrip.answered(10);
    roundTrip.connected(600);
    expect(roundTrip.patience).toBe(310);
  });

  test('doubles the patience after a false alarm, and recovers', () => {
    const roundTrip = measured(1);
    roundTrip.answered(5000);
    expect(roundTrip.patience).toBeGreaterThan(600);
    expect(roundTrip.smoothed).toBeLessThan(50);
    for (let count = 0; count < 10; count++) roundTrip.answered(1);
    expect(roundTrip.patience).toBeLessThan(310);
  });
});

describe('a socket', () => {
  /** Its state after it has been mute for `time`, with the node's answers from `sightingAt`. */
  function stateAfter(time, sightingAt) {
    const socket = new SocketLiveness();
    for (let at = 10; at <= time; at += 10) {
      socket.stayedMute(10, PATIENCE);
      if (sightingAt) socket.sighted(sightingAt(at), PATIENCE);
    }
    return socket.state;
  }
  const idle = () => ({ kind: 'waiting', buffers: '', benefitOfDoubt: 0 });
  const untold = () => ({ ...idle(), benefitOfDoubt: 5000 });

  test.each([
    ['well within the patience', 90, idle, 'well'],
    ['never more than suspect by silence alone', 1e6, undefined, 'suspect'],
    ['suspect while its node works for it', 1e5, () => ({ kind: 'working' }), 'suspect'],
    ['suspect while bytes move', 1e5, (at) => ({ ...idle(), buffers: `${at}` }), 'suspect'],
    ['suspect while a packet may be resent', 390, idle, 'suspect'],
    ['dead once its node has long had nothing for it', 400, idle, 'dead'],
    ['given the benefit of the doubt', 5390, untold, 'suspect'],
    ['dead when that has run out', 5400, untold, 'dead'],
  ])('is %s', (_, time, sightingAt, state) => {
    expect(stateAfter(time, sightingAt)).toBe(state);
  });

  test('is well again when bytes move', () => {
    const socket = new SocketLiveness();
    socket.stayedMute(PATIENCE, PATIENCE);
    socket.moved();
    socket.stayedMute(PATIENCE - 1, PATIENCE);
    expect(socket.state).toBe('well');
  });
});

describe('a node', () => {
  function observed(observation, time) {
    const node = new NodeLiveness();
    node.laneDialed();
    node.laneOpened();
    node.observed({ heard: false, probing: true, lane: 'suspect', ...observation }, time, PATIENCE);
    return node;
  }

  test.each([
    ['with a mute lane and no probe', { probing: false }, 1e6, 'silent', 'answering'],
    ['that is heard on another socket', { heard: true }, 1e6, 'silent', 'answering'],
    ['whose probe is not yet overdue', {}, 199, 'silent', 'answering'],
    ['whose probe is overdue', {}, 200, 'silent', 'mute'],
    ['whose probe is long overdue', {}, 1700, 'silent', 'gone'],
    ['whose lane is well', { lane: 'open', probing: false }, 1e6, 'up', 'answering'],
  ])('%s', (_, observation, time, state, pulse) => {
    expect(observed(observation, time)).toMatchObject({ state, pulse });
  });

  test('stays silent or down until a new lane has opened', () => {
    const node = observed({}, 10);
    node.laneClosed(true);
    node.laneDialed();
    expect(node.state).toBe('silent');
    node.laneClosed(false);
    node.laneDialed();
    expect(node).toMatchObject({ state: 'down', failedDials: 1 });
    node.laneOpened();
    expect(node).toMatchObject({ state: 'up', failedDials: 0 });
  });
});
