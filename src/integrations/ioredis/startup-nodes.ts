import { isIP } from 'node:net';
import { invalidArgument, quote } from '../../errors.js';
import { SlotwiseError, type Seed } from '../../index.js';
import { isObject } from '../../option-rules.js';
import { type Timer, world } from '../../world.js';

/** A startup node: a URL, `host:port`, a port, or an address. The default is 127.0.0.1:6379. */
export type ClusterNode = string | number | { host?: string; port?: number | string };

export type DnsLookup = (
  hostname: string,
  callback: (error: Error | null | undefined, address: string, family?: number) => void,
) => void;

const DEFAULT_HOST = '127.0.0.1';
const DEFAULT_PORT = 6379;

function toSeed(node: ClusterNode): Seed {
  if (typeof node === 'number') return { host: DEFAULT_HOST, port: node };
  if (isObject(node))
    return { ...node, host: node.host ?? DEFAULT_HOST, port: node.port ?? DEFAULT_PORT };
  // The client refuses what is neither, and says why.
  if (typeof node !== 'string') return node;
  if (/^:?\d+$/.test(node)) return { host: DEFAULT_HOST, port: node.replace(':', '') };
  const [, host, port = DEFAULT_PORT] = /^([\w.-]+)(?::(\d+))?$/.exec(node) ?? [];
  return host === undefined ? node : { host, port };
}

export function toSeeds(nodes: readonly ClusterNode[]): Seed[] {
  if (!Array.isArray(nodes)) throw invalidArgument('Cluster takes an array of startup nodes.');
  return (nodes as ClusterNode[]).map(toSeed);
}

function lookUp(host: string, dnsLookup: DnsLookup, timeout: number): Promise<string> {
  if (isIP(host) !== 0 || host.startsWith('[')) return Promise.resolve(host);
  let timer: Timer | undefined;
  return new Promise<string>((resolve, reject) => {
    timer = world
      .setTimeout(() => reject(new Error(`no answer in ${timeout} ms`)), timeout)
      .unref();
    dnsLookup(host, (error, address) => (error ? reject(error) : resolve(address)));
  })
    .catch((cause: Error) => {
      const message = `dnsLookup failed for ${quote(host)}: ${cause.message}`;
      throw new SlotwiseError('CONNECT_FAILED', message, { cause, outcome: 'not-run' });
    })
    .finally(() => world.clearTimer(timer));
}

/** The seeds with their host names resolved. Rejects only if none resolves. */
export async function resolveSeeds(
  seeds: Seed[],
  dnsLookup: DnsLookup,
  timeout: number,
): Promise<Seed[]> {
  const results = await Promise.allSettled(
    seeds.map(async (seed): Promise<Seed> => {
      if (typeof seed !== 'string' && !(seed instanceof URL))
        return { ...seed, host: await lookUp(seed.host, dnsLookup, timeout) };
      if (!URL.canParse(String(seed))) return seed;
      const url = new URL(seed);
      const address = await lookUp(url.hostname, dnsLookup, timeout);
      url.hostname = isIP(address) === 6 ? `[${address}]` : address;
      return url.href;
    }),
  );
  const resolved = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  if (resolved.length === 0) throw (results[0] as PromiseRejectedResult).reason;
  return resolved;
}
