import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { freePort } from '../../dist/operations/testing/server-process.js';
import { clientOf, failureOf, sharedCluster, until } from '../support/fixtures';
import {
  childrenOf,
  rawClient,
  slotwise,
  slotwiseOnTerminal,
  startSlotwise,
} from '../support/operations';
import { heldPort } from '../support/scripted-server';

const cluster = await sharedCluster({ replicas: 1, password: 'hunter2' });
const [first, second] = cluster.nodes;
const seed = first.address;
const env = { SLOTWISE_PASSWORD: 'hunter2' };
const run = (args, input) => slotwise(args, { env, input });

test('help, version and keyslot need no server', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const [help, reshard, bare, shown, slot] = await Promise.all(
    [['--help'], ['reshard', '--help'], [], ['--version'], ['keyslot', 'foo{}{bar}']].map((args) =>
      slotwise(args),
    ),
  );
  expect(help).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/remove-node SEED NODE.*Examples:/s),
  });
  expect(reshard.stdout).toMatch(/--slots.*--dry-run.*Example:/s);
  expect([bare.code, shown.stdout, slot.stdout]).toEqual([2, `${version}\n`, '8363\n']);
});

test('an error is one line, with an exit code and no password', async () => {
  const cases = [
    [['nonsense\x1b[2J'], 2, 'no command'],
    [['status'], 2, 'Usage: slotwise status SEED'],
    [['status', seed, '--force'], 2, '--force'],
    [['reshard', seed, '--to', seed], 2, 'needs --from'],
    [['create', seed, '--replicas', 'two'], 2, 'takes a number'],
    [['status', `127.0.0.1:${await heldPort()}`], 1, 'Cannot connect'],
    [['status', seed, '--cacert', 'missing.pem'], 1, 'missing.pem'],
    [['status', seed, '--user', 'nobody'], 1, 'refused the user name or password'],
    [['call', seed, 'INCRBY', 'n', 'x'], 1, 'not an integer'],
    [['proxy', seed, '--host', '0.0.0.0'], 2, 'needs a password'],
    [['proxy', seed, '--port', first.port], 1, 'EADDRINUSE'],
  ];
  for (const [args, code, message] of cases) {
    const result = await run(args);
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).toMatch(/^slotwise: \P{Cc}+\n$/u);
    expect(result.stderr).not.toContain('hunter2');
  }
  expect(JSON.parse((await slotwise(['check', seed, '--json'])).stderr).error.code).toBe(
    'AUTH_FAILED',
  );
});

test('call routes a command, and takes its words as they are', async () => {
  await run(['call', seed, 'RPUSH', 'list', '--json', '-1']);
  await clientOf(cluster).mset('a', 'é', 'c', Buffer.from([0xff]));
  expect((await run(['call', seed, 'LRANGE', 'list', '0', '-1'])).stdout).toBe(
    '1) --json\n2) -1\n',
  );
  expect(JSON.parse((await run(['call', '--json', seed, 'MGET', 'a', 'b', 'c'])).stdout)).toEqual([
    'é',
    null,
    { base64: '/w==' },
  ]);
  expect((await run(['call', seed, 'INCRBY', 'big', '9007199254740993'])).stdout).toBe(
    '9007199254740993\n',
  );
});

test('control characters are escaped on a terminal, and exact in a pipe', async () => {
  const value = 'a\x1b[2J\x9b\rb';
  await clientOf(cluster).set('trap', value);
  expect((await slotwiseOnTerminal(['call', seed, 'GET', 'trap'], env)).stdout).toContain(
    'a\\u001b[2J\\u009b\\u000db',
  );
  expect((await run(['call', seed, 'GET', 'trap'])).stdout).toBe(`${value}\n`);
});

test('status shows a table and a bar, in colour only on a terminal that wants it', async () => {
  const { stdout } = await run(['status', seed]);
  expect(stdout).toMatch(/Address +Id +Role +Slots +Keys +Memory +Lag +State/);
  expect(stdout).toMatch(
    new RegExp(
      `A +${seed} +${first.id.slice(0, 8)} +primary +5461 +\\d+ +[\\d.]+ MiB +- +ok\n.*replica +- +\\d+ .* \\d+ B +ok`,
    ),
  );
  expect(stdout).toMatch(/^0 A{21}B{22}C{21} 16383$/m);
  expect((await slotwiseOnTerminal(['status', seed], env)).stdout).toContain('\x1b[36mA');
  expect(
    (await slotwiseOnTerminal(['status', seed], { ...env, NO_COLOR: '1' })).stdout,
  ).not.toContain('\x1b');
  expect(JSON.parse((await run(['check', seed, '--json'])).stdout)).toEqual({
    ok: true,
    problems: [],
  });
});

test('a change shows its plan, and runs only on a yes', async () => {
  const args = ['reshard', seed, '--from', seed, '--to', second.address, '--slots', 2];
  const plan = `Move 2 slots (5459-5460) from ${seed} to ${second.address}`;
  expect(JSON.parse((await run([...args, '--dry-run', '--yes', '--json'])).stdout)).toEqual({
    steps: [plan],
    applied: false,
  });
  expect(await run(args, 'no\n')).toMatchObject({ code: 1, stdout: expect.stringContaining(plan) });
  expect(await run(args)).toMatchObject({ code: 1, stderr: expect.stringContaining('Pass --yes') });
  expect(await cluster.ownerOf(5460)).toBe(first);
  expect(await run(args, 'y\n')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^2\/2 slots, [\d.]+\/s, 0 s left$/m),
  });
  expect(await cluster.ownerOf(5460)).toBe(second);
  expect((await slotwiseOnTerminal(['rebalance', seed, '--yes'], env)).stdout).toMatch(
    /█{24} \d\/\d slots, [\d.]+\/s, 0 s left/,
  );
  expect((await run(['fix', seed])).stdout).toBe('Nothing to do.\n');
});

test('local and proxy run until Ctrl-C', async () => {
  const serve = async (args, options) => {
    const job = startSlotwise([...args, '--json'], options);
    await until(() => job.output.stdout.endsWith('\n'));
    return [job, JSON.parse(job.output.stdout)];
  };
  const [local, { url }] = await serve(['local', '--shards', 2]);
  const [proxy, address] = await serve(['proxy', url, '--port', 0, '--read-from', 'replica'], {
    env: { SLOTWISE_PROXY_PASSWORD: 'open' },
  });
  expect(address.host).toBe('127.0.0.1');
  expect(await (await rawClient(address)).ask('GET a', 'AUTH open', 'MSET a 1 b 2')).toMatch(
    /^-NOAUTH.*\r\n\+OK\r\n\+OK\r\n$/,
  );
  for (const job of [proxy, local]) {
    job.child.kill('SIGINT');
    expect((await job.done).code).toBe(0);
  }
  expect((await failureOf(clientOf(url).connect())).code).toBe('CONNECT_FAILED');
});

test('local --port gives a cluster at a known address, or names the port that is taken', async () => {
  const port = await freePort('127.0.0.1');
  const { output } = startSlotwise(['local', '--port', port, '--shards', 1]);
  await until(() => output.stdout.includes('Ctrl-C'));
  expect(await clientOf(`127.0.0.1:${port}`).call('CLUSTER', 'KEYSLOT', 'b')).toBe(3300);
  expect(await slotwise(['local', '--port', port - 1, '--shards', 2])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      new RegExp(`port (${port}|${port - 1}|${port + 9999}) .*EADDRINUSE`),
    ),
  });
  expect(await slotwise(['local', '--port', 65_000])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('75000'),
  });
});

test('proxy --workers shares one port, replaces a worker that dies, and leaves none behind', async () => {
  const job = startSlotwise(['proxy', seed, '--port', 0, '--workers', 2, '--json'], { env });
  await until(() => job.output.stdout.endsWith('\n'));
  const address = JSON.parse(job.output.stdout);
  const workers = () => childrenOf(job.child.pid);
  /** Each worker numbers its own clients. */
  const firstClients = async () => {
    const ids = [];
    for (let count = 0; count < 4; count++)
      ids.push(await (await rawClient(address)).ask('CLIENT ID'));
    return ids.filter((id) => id === ':1\r\n').length;
  };
  expect(await firstClients()).toBe(2);
  const [dead] = workers();
  process.kill(dead, 'SIGKILL');
  await until(() => job.output.stderr.includes('Starting another'));
  await until(async () => (await firstClients()) === 1);
  expect(await (await rawClient(address)).ask('MSET a 1 b 2')).toBe('+OK\r\n');
  const last = workers();
  job.child.kill('SIGTERM');
  expect((await job.done).code).toBe(0);
  for (const pid of last) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  const taken = await run(['proxy', seed, '--port', first.port, '--workers', 3]);
  expect(taken).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^slotwise: .*EADDRINUSE.\n$/),
  });
});
