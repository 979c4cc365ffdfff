// The query cache with the client cache, and on servers that refuse part of what it sends.
import { createCache } from 'slotwise/cache';
import { expect, onTestFinished, test } from 'vitest';
import { callsOf, clientOf, until } from '../../support/fixtures';
import { APPS } from './apps/index.mjs';
import { startServers } from './fixture';

const { cluster, admin } = await startServers('sqlite');

async function open(clientOptions, options) {
  const cache = createCache(clientOf(cluster, clientOptions), { timeout: 20_000, ...options });
  const orm = await APPS.Knex.open(admin, cache);
  onTestFinished(orm.close);
  const names = async () => [(await orm.author(1)).name, (await orm.authors())[0].name];
  return { ...orm, names, cache };
}

test("with clientCache a repeated hit asks no server, and follows its own writes and others'", async () => {
  const [near, other] = [await open({ clientCache: true }, { clientCache: true }), await open()];
  await until(async () => {
    const [gets, { hits }] = [await callsOf('get', cluster.nodes), near.cache.stats()];
    await near.names();
    return near.cache.stats().hits === hits + 2 && (await callsOf('get', cluster.nodes)) === gets;
  });
  await near.rename(1, 'Augusta');
  expect(await near.names()).toEqual(['Augusta', 'Augusta']);
  await other.rename(1, 'Countess');
  await until(async () => (await near.names()).join() === 'Countess,Countess');
  expect(() => createCache(clientOf(cluster), { clientCache: true })).toThrow('to createClient');
});

test.each([
  ['is full', ['CONFIG', 'SET', 'maxmemory', '1'], ['CONFIG', 'SET', 'maxmemory', '0']],
  [
    'runs no scripts',
    ['ACL', 'SETUSER', 'default', '-eval'],
    ['ACL', 'SETUSER', 'default', '+eval'],
  ],
])('a write by key invalidates on a server that %s', async (_, change, undo) => {
  const [writer, reader] = [await open(), await open()];
  const onAll = (command) => Promise.all(cluster.nodes.map((node) => node.call(...command)));
  await reader.names();
  await onAll(change);
  await writer.rename(1, 'Augusta').finally(() => onAll(undo));
  expect(writer.cache.stats().errors).toBe(0);
  expect(await reader.names()).toEqual(['Augusta', 'Augusta']);
});
