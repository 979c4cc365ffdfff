// Gets the servers that the matrix and the tests of proxies need, without root.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import {
  cache,
  hasApt,
  hasHomebrew,
  installWithHomebrew,
  runs,
  unpackWithApt,
} from './system-packages.mjs';

/** The path of a program of conda-forge's package, as in `fromConda('redis-server', '6.2')`. */
export function fromConda(name, version) {
  const folder = join(cache, `${name}-${version}`);
  const program = join(folder, 'bin', name);
  if (runs(program)) return program;
  if (!runs('micromamba')) throw new Error(`Install micromamba, which fetches ${name} ${version}.`);
  console.error(`Installing ${name} ${version} from conda-forge into ${folder}.`);
  const args = ['create', '-qy', '-p', folder, '--override-channels', '-c', 'conda-forge'];
  execFileSync('micromamba', [...args, `${name}=${version}`], { stdio: ['ignore', 2, 2] });
  return program;
}

export function twemproxyBinary() {
  const unpacked = join(cache, 'twemproxy');
  const candidates = ['nutcracker', join(unpacked, 'nutcracker')];
  if (!candidates.some(runs)) {
    console.error('No nutcracker found: getting twemproxy.');
    if (hasHomebrew()) installWithHomebrew('nutcracker');
    else if (hasApt()) unpackWithApt('nutcracker', unpacked, ['nutcracker'], () => 'usr/sbin');
  }
  const found = candidates.find(runs);
  if (found) return found;
  throw new Error('Install twemproxy, so that nutcracker is on PATH.');
}

export function mysqlBinary() {
  const unpacked = join(cache, 'mariadb');
  const candidates = [process.env.SLOTWISE_MYSQL ?? 'mariadbd', join(unpacked, 'mariadbd')];
  if (!candidates.some(runs)) {
    console.error('No mariadbd found: getting MariaDB.');
    if (hasHomebrew()) installWithHomebrew('mariadb');
    else if (hasApt())
      unpackWithApt('mariadb-server-core', unpacked, ['mariadbd'], () => 'usr/sbin');
  }
  const found = candidates.find(runs);
  if (found) return found;
  throw new Error('Install MariaDB, so that mariadbd is on PATH, or set SLOTWISE_MYSQL.');
}
