import { invalidArgument } from '../errors.js';
import type { ClientOptions, RingMember } from '../index.js';
import type { AdminOptions } from '../operations/admin/index.js';
import { namesFile, readPool, type Pool } from './twemproxy-file.js';

/** The servers that a `SEED` names, as `createClient` takes them. */
export interface Target {
  seeds: string | RingMember[];
  options: AdminOptions & Pick<ClientOptions, 'mode' | 'hashTag' | 'database' | 'sentinel'>;
  /** Set for a ring. */
  pool: Pool | undefined;
}

export async function readTarget(seed: string, access: AdminOptions): Promise<Target> {
  const pool = namesFile(seed) ? await readPool(seed) : undefined;
  const password = process.env.SLOTWISE_SENTINEL_PASSWORD;
  const hasSentinels =
    pool?.members.some((member) => 'url' in member) ?? /sentinel:\/\//i.test(seed);
  const options = { ...access, sentinel: hasSentinels && password ? { password } : undefined };
  if (pool === undefined) return { seeds: seed, options, pool };
  for (const warning of pool.warnings) console.error(`slotwise: ${warning}`);
  const { members, hashTag, database } = pool;
  const ring = { hashTag, database, password: pool.password ?? access.password };
  return { seeds: members, options: { ...options, ...ring, mode: 'ring' }, pool };
}

/** For the commands that work only on a cluster. */
export function clusterSeed(seed: string): string {
  if (namesFile(seed))
    throw invalidArgument('This command is for a cluster. A ring has call, top, copy and proxy.');
  return seed;
}
