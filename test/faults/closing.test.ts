import { expect, test } from 'vitest';
import {
  clientOf,
  failureOf,
  range,
  runProgram,
  sharedCluster,
  SSUBSCRIBE,
} from '../support/fixtures';
import { heldPort } from '../support/scripted-server';

const cluster = await sharedCluster();

/** Runs `body` in a process that must then exit by itself, and gives what it printed. */
async function printedBy(body) {
  const env = {
    URL: cluster.url,
    MUTE: `127.0.0.1:${await heldPort(() => {})}`,
    REFUSING: `127.0.0.1:${await heldPort()}`,
  };
  const { stdout, stderr } = await runProgram(
    `import { createClient } from 'slotwise';
     const { URL, MUTE, REFUSING } = process.env;
     const report = (call) => call.then(() => 'ok', (error) => error.code).then(console.log);
     ${body}`,
    env,
  );
  expect(stderr).toBe('');
  return stdout.trim().split('\n');
}

test('close() finishes accepted calls and refuses later ones', async () => {
  const redis = clientOf(cluster);
  const accepted = [
    ...range(100, () => redis.incr('n')),
    redis.mget('a', 'c'),
    redis.watch('w', async (tx) =>
      tx
        .multi()
        .set('w', (await tx.get('w')) ?? 1)
        .exec(),
    ),
  ];
  const closed = redis.close();
  expect(await failureOf(redis.incr('n'))).toMatchObject({ code: 'CLOSED', outcome: 'not-run' });
  expect((await Promise.all(accepted)).slice(99)).toEqual([100, [null, null], ['OK']]);
  await closed;
  expect(redis.stats()).toMatchObject({ state: 'closed', pending: 0 });
});

test('close() lets rival transactions and a scan finish, but not a callback that goes on calling', async () => {
  const redis = await clientOf(cluster).connect();
  const add = async (tx) =>
    tx
      .multi()
      .set('sum', Number(await tx.get('sum')) + 1)
      .exec();
  const [[cursor]] = await Promise.all([
    redis.scan('0'),
    ...range(10, () => redis.watch('sum', add)),
    redis.close(),
  ]);
  expect([cursor, await clientOf(cluster).get('sum')]).toEqual([
    expect.stringMatching(/^v1/),
    '10',
  ]);

  const polling = await clientOf(cluster, { timeout: 300 }).connect();
  const endless = polling.with({ timeout: 20_000 }).watch('sum', async (tx) => {
    while (await tx.get('sum'));
  });
  const [error] = await Promise.all([failureOf(endless), polling.close()]);
  expect(error.code).toBe('CLOSED');
});

test('destroy() stops now, and await using closes', async () => {
  const redis = await clientOf(cluster).connect();
  const call = failureOf(redis.incr('never'));
  redis.destroy();
  expect(await call).toMatchObject({ code: 'CLOSED', outcome: 'not-run' });
  let kept;
  {
    await using scoped = clientOf(cluster);
    expect(await (kept = scoped).get('never')).toBeNull();
  }
  expect(kept.stats().state).toBe('closed');
});

test.each([
  ['unused', `const redis = createClient(URL); report(Promise.resolve());`, ['ok']],
  [
    'connecting',
    `const redis = createClient(MUTE, { timeout: 200 }); report(redis.get('k'));`,
    ['TIMEOUT'],
  ],
  [
    'backing off',
    `const redis = createClient(REFUSING, { timeout: 400 }); await report(redis.connect()); report(redis.get('k'));`,
    ['CONNECT_FAILED', 'TIMEOUT'],
  ],
  ['refreshing', `const redis = createClient([MUTE, URL]); report(redis.get('k'));`, ['ok']],
  [
    'fetching credentials',
    `const redis = createClient(URL, { timeout: 200, credentials: () => new Promise(() => {}) }); report(redis.get('k'));`,
    ['TIMEOUT'],
  ],
  [
    'blocked',
    `const redis = await createClient(URL).connect(); report(redis.blpop('empty', 0)); await redis.get('k');`,
    ['CLOSED'],
  ],
  [
    'subscribed',
    `const redis = createClient(URL); await report(redis.${SSUBSCRIBE}(['a', 'b'], () => {})); await redis.blpop('empty', 0.01);`,
    ['ok'],
  ],
])('close() while %s settles every call, and the process exits', async (_, body, printed) => {
  expect(await printedBy(`${body} await redis.close();`)).toEqual(printed);
});

test('with no listeners, CLIENT KILL crashes nothing', async () => {
  const body = `
    const [redis, killer] = [createClient(URL), await createClient(URL).connect()];
    await Promise.all([redis.mget('a', 'b', 'c'), redis.blpop('empty', 0.01)]);
    const subscription = await redis.subscribe('x', () => {});
    const resumed = new Promise((resolve) => subscription.once('gap', resolve));
    for (const node of killer.nodes()) for (const type of ['normal', 'pubsub']) await node.call('CLIENT', 'KILL', 'TYPE', type);
    await resumed;
    await report(redis.mget('a', 'b', 'c'));
    await Promise.all([redis.close(), killer.close()]);`;
  expect(await printedBy(body)).toEqual(['ok']);
});
