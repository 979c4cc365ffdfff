import type { Address } from '../../index.js';
import type { NatMap } from './redis/option-types.js';

export function natMapped(
  natMap: NatMap | undefined,
  { host, port }: Address,
): Address | undefined {
  const key = `${host}:${port}`;
  const target = typeof natMap === 'function' ? natMap(key) : natMap?.[key];
  return target ? { host: target.host, port: target.port } : undefined;
}
