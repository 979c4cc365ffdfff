// Reads a ring from twemproxy's configuration file.
import { readFileSync, statSync } from 'node:fs';
import { formatAddress, type Address } from '../address.js';
import { invalidArgument, quote, type SlotwiseError } from '../errors.js';
import type { RingMember } from '../index.js';
import { isObject } from '../option-rules.js';

const MAX_FILE_BYTES = 1024 * 1024;
const FILE_AND_POOL = /^((?!.*:\/\/).+\.(?:ya?ml|conf))(?:#(.+))?$/is;
const SERVER = /^(?:(\/.*?)|(\S+):(\d+)):(\d+)(?: +(\S.*))?$/;
const SUPPORTED = { hash: 'fnv1a_64', distribution: 'ketama' };

/** One pool of the file. */
export interface Pool {
  members: RingMember[];
  hashTag: string;
  password: string | undefined;
  database: number | undefined;
  /** Where twemproxy listens. The port of a unix socket is 0. */
  listen: Address | undefined;
  /** About settings that have no effect. */
  warnings: string[];
}

type Refuse = (problem: string) => SlotwiseError;

const isTrue = (value: unknown): boolean => /^true$/i.test(String(value));

/** Whether a seed is `FILE.yml` or `FILE.yml#POOL`. */
export function namesFile(seed: string): boolean {
  return FILE_AND_POOL.test(seed);
}

async function readPools(file: string): Promise<Record<string, unknown>> {
  if (statSync(file).size > MAX_FILE_BYTES) throw invalidArgument(`${quote(file)} is over 1 MiB.`);
  const { parseDocument } = await import('yaml');
  // twemproxy takes every value as text, so the password 007 is not the number 7.
  const document = parseDocument(readFileSync(file, 'utf8'), { schema: 'failsafe' });
  const [error] = document.errors;
  // The parser's own message quotes the line, which may hold the password.
  if (error !== undefined)
    throw invalidArgument(
      `Line ${error.linePos?.[0].line} of ${quote(file)} is not valid YAML (${error.code}).`,
    );
  const pools: unknown = document.toJS();
  if (isObject(pools) && Object.keys(pools).length > 0) return pools;
  throw invalidArgument(`${quote(file)} has no twemproxy pool.`);
}

function choosePool(pools: Record<string, unknown>, file: string, wanted?: string): string {
  const names = Object.keys(pools);
  const forRedis = names.filter((name) => isObject(pools[name]) && isTrue(pools[name].redis));
  const candidates = forRedis.length > 0 ? forRedis : names;
  if (wanted === undefined ? candidates.length === 1 : names.includes(wanted))
    return wanted ?? candidates[0];
  const problem = wanted === undefined ? 'has several pools' : `has no pool ${quote(wanted)}`;
  throw invalidArgument(
    `${quote(file)} ${problem}. Write FILE#POOL, with one of: ${candidates.join(', ')}.`,
  );
}

function readAddress(text: unknown): Address | undefined {
  const [, path, host, port] =
    /^(?:(\/\S*).*|([^\s:]+|\S+):(\d+)(?::\d+)?(?: .*)?)$/.exec(String(text)) ?? [];
  return (path ?? host) === undefined ? undefined : { host: path ?? host, port: Number(port ?? 0) };
}

/** Some builds of twemproxy list `sentinels`, and take each server's name for that of its group. */
function readMembers(
  { servers, sentinels }: Record<string, unknown>,
  refuse: Refuse,
): RingMember[] {
  if (!Array.isArray(servers) || servers.length === 0) throw refuse('has no list of servers');
  const watchers = [sentinels ?? []].flat().map((line) => {
    const address = readAddress(line);
    if (address === undefined) throw refuse('has a sentinel that is not host:port');
    return formatAddress(address);
  });
  return servers.map((line, at): RingMember => {
    const [, path, host, port, weight, name] = SERVER.exec(String(line).trim()) ?? [];
    if (weight === undefined)
      throw refuse(`needs host:port:weight, and perhaps a name, for server ${at + 1}`);
    const share = { name, weight: Number(weight) };
    if (watchers.length === 0) return { host: path ?? host, port: Number(port ?? 0), ...share };
    if (name === undefined)
      throw refuse(`needs the name of its Sentinel group for server ${at + 1}`);
    return { url: `redis+sentinel://${watchers.join(',')}/${encodeURIComponent(name)}`, ...share };
  });
}

export async function readPool(seed: string): Promise<Pool> {
  const [, file, wanted] = FILE_AND_POOL.exec(seed)!;
  const pools = await readPools(file);
  const name = choosePool(pools, file, wanted);
  const refuse: Refuse = (problem) =>
    invalidArgument(`The pool ${quote(name)} of ${quote(file)} ${problem}.`);
  const pool = pools[name];
  if (!isObject(pool)) throw refuse('has no settings');
  const text = (setting: string): string | undefined => {
    const value = pool[setting];
    if (value === undefined || typeof value === 'string') return value;
    throw refuse(`needs its ${setting} in quotes`);
  };
  if (!isTrue(pool.redis)) throw refuse('is for memcached, since it lacks "redis: true"');
  for (const [setting, supported] of Object.entries(SUPPORTED)) {
    const given = text(setting) ?? supported;
    if (given !== supported)
      throw refuse(`has the ${setting} ${quote(given)}, and slotwise has only ${supported}`);
  }
  const [hashTag = '', database] = [text('hash_tag'), text('redis_db')];
  if (![0, 2].includes(Buffer.byteLength(hashTag)))
    throw refuse('needs a hash_tag of two characters');
  if (!/^\d+$/.test(database ?? '0')) throw refuse('needs a number for redis_db');
  const password = text('redis_auth') || undefined;
  // twemproxy sends SELECT before AUTH, and carries on when that is refused.
  const ignoresDatabase = password !== undefined && Number(database) > 0;
  const warnings = [];
  if (ignoresDatabase)
    warnings.push('redis_db has no effect beside redis_auth: twemproxy then uses database 0.');
  if (isTrue(pool.auto_eject_hosts))
    warnings.push("auto_eject_hosts has no effect: a dead member's keys stay its own.");
  return {
    members: readMembers(pool, refuse),
    hashTag,
    password,
    database: database === undefined || ignoresDatabase ? undefined : Number(database),
    listen: readAddress(text('listen')),
    warnings,
  };
}
