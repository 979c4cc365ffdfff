// Valkey 9 moves slots by itself, and hands them over all at once or not at all.
import { ReplyError } from '../../index.js';
import type { Server } from './server.js';
import type { Endpoint } from './slot-move.js';
import { toRanges } from './slot-ranges.js';
import { waitUntilClear } from './waiting.js';

const ENDED = ['success', 'failed', 'cancelled'];

async function jobsOf(server: Server): Promise<{ name: string; state: string }[]> {
  const jobs = (await server.cluster('GETSLOTMIGRATIONS')) as string[][];
  return jobs.map((fields) => {
    const [name, state] = ['name', 'state'].map((field) => fields[fields.indexOf(field) + 1]);
    return { name, state };
  });
}

export async function isMovingAtomically(server: Server): Promise<boolean> {
  return (
    (await server.movesAtomically()) &&
    (await jobsOf(server)).some(({ state }) => !ENDED.includes(state))
  );
}

/** Returns whether the slots moved. If not, nothing has changed. */
export async function moveAtomically(
  slots: number[],
  from: Server,
  to: Endpoint,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  const earlier = new Set((await jobsOf(from)).map(({ name }) => name));
  try {
    await from.cluster('MIGRATESLOTS', 'SLOTSRANGE', toRanges(slots).flat(), 'NODE', to.id);
  } catch (error) {
    if (error instanceof ReplyError) return false;
    throw error;
  }
  // The server ends a job that stalls, so this needs no deadline of its own.
  let state: string | undefined;
  let lost: unknown;
  const running = async (): Promise<string | undefined> => {
    try {
      state = (await jobsOf(from)).find(({ name }) => !earlier.has(name))?.state;
    } catch (error) {
      return void (lost = error);
    }
    if (state === undefined || ENDED.includes(state)) return undefined;
    if (signal?.aborted) await from.cluster('CANCELSLOTMIGRATIONS');
    return state;
  };
  await waitUntilClear(running, undefined, Infinity);
  if (lost !== undefined) throw lost as Error;
  return state === 'success';
}
