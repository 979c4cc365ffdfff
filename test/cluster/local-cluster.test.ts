import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { startLocalCluster } from 'slotwise/testing';
import { expect, test } from 'vitest';
import { failureOf, ownCluster, until } from '../support/fixtures';
import { binaryOf } from '../support/server-binary.mjs';

function isRunning(pid) {
  try {
    process.kill(pid, 0);
    // In a container nobody may be there to reap an orphan.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test.each(['stop', 'exit', 'SIGINT', 'SIGKILL'])('nothing is left after %s', async (ending) => {
  const source = `
    import { startLocalCluster } from 'slotwise/testing';
    const cluster = await startLocalCluster({ standalone: true });
    const [node] = cluster.nodes;
    const [, folder] = await node.call('CONFIG', 'GET', 'dir');
    node.freeze();
    console.log(JSON.stringify({ pid: node.pid, folder }));
    if (process.argv[1] === 'stop') await cluster.stop();
    if (process.argv[1] === 'exit') process.exit();`;
  const child = spawn(process.execPath, ['--input-type=module', '--eval', source, ending]);
  const exited = once(child, 'exit');
  const { pid, folder } = JSON.parse(await once(child.stdout, 'data'));
  if (ending.startsWith('SIG')) child.kill(ending);
  expect(await exited).toEqual(ending.startsWith('SIG') ? [null, ending] : [0, null]);
  await until(() => !isRunning(pid) && !existsSync(dirname(folder)));
});

test('a server that logs much goes on while this process is blocked', async () => {
  const [{ port }] = (await ownCluster({ standalone: true })).nodes;
  const script =
    "for n = 1, 2000 do redis.log(redis.LOG_WARNING, string.rep('x', 900)) end return 1";
  const args = ['-p', port, 'EVAL', script, 0];
  expect(String(execFileSync(binaryOf('cli'), args, { timeout: 20_000 }))).toBe('1\n');
});

test.each([
  [{ server: '/no/such/server' }, /Cannot run \/no\/such\/server/],
  [{ shards: 0 }, /shards/],
  [{ host: '0.0.0.0' }, /host/],
  [{ config: { 'no-such-directive': 1 } }, /did not start.*no-such-directive/s],
])('%j is refused with the cause', async (options, cause) => {
  expect((await failureOf(startLocalCluster(options))).message).toMatch(cause);
});
