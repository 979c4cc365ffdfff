import { inspect } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { makeCertificates } from '../support/certificates';
import {
  clientOf,
  failureOf,
  ownCluster,
  runProgram,
  sharedCluster,
  SPUBLISH,
  SSUBSCRIBE,
  testFromRedis7,
  until,
} from '../support/fixtures';

const { files, ca, cert, key } = makeCertificates();
const cluster = await sharedCluster({ tls: files, password: 'p@ss w/"rd' });
const { port } = cluster.nodes[0];
const urlOf = (host, scheme = 'rediss') =>
  `${scheme}://default:${encodeURIComponent('p@ss w/"rd')}@${host}:${port}`;
const setEverywhere = (...args) =>
  Promise.all(cluster.nodes.map((node) => node.call('CONFIG', 'SET', ...args)));

async function worksOnEveryNode(redis) {
  await redis.mset({ a: 1, b: 2, c: 3 });
  expect(await redis.mget('a', 'b', 'c')).toEqual(['1', '2', '3']);
}

test('one rediss:// URL is the whole configuration, for lanes, leases and subscribers', async () => {
  const { stdout } = await runProgram(
    `import { createClient } from 'slotwise';
     const redis = createClient(process.env.URL);
     const subscription = await redis.${SSUBSCRIBE}('c');
     await Promise.all([redis.mset({ a: 1, b: 2 }), redis.blpop('none', 0.01), redis.${SPUBLISH}('c', 'hello')]);
     for await (const { message } of subscription) { console.log(message, await redis.mget('a', 'b')); break; }
     await redis.close();`,
    { URL: urlOf('localhost'), NODE_EXTRA_CA_CERTS: files.caFile, NO_COLOR: '1' },
  );
  expect(stdout).toBe("hello [ '1', '2' ]\n");
});

testFromRedis7(
  "the name to verify is the option's, else the announced one, else the seed's",
  async () => {
    await worksOnEveryNode(clientOf(urlOf('localhost'), { tls: { ca } }));
    await worksOnEveryNode(clientOf(urlOf('127.0.0.1'), { tls: { ca, servername: 'localhost' } }));
    for (const [host, tls] of [
      ['127.0.0.1', { ca }],
      ['localhost', { ca, servername: 'other.test' }],
      ['localhost', true],
    ]) {
      expect((await failureOf(clientOf(urlOf(host), { tls }).get('a'))).code).toBe('TLS_FAILED');
    }

    await cluster.nodes[1].call('CONFIG', 'SET', 'cluster-announce-hostname', 'second.test');
    onTestFinished(() => void setEverywhere('cluster-announce-hostname', ''));
    await until(async () =>
      JSON.stringify(await cluster.nodes[0].call('CLUSTER', 'SLOTS')).includes('second.test'),
    );
    const names = new Set();
    await worksOnEveryNode(
      clientOf(urlOf('localhost'), {
        tls: { ca, checkServerIdentity: (name) => void names.add(name) },
      }),
    );
    expect([...names].sort()).toEqual(['localhost', 'second.test']);
    await cluster.nodes[1].call('CONFIG', 'SET', 'cluster-announce-hostname', '');
    await until(
      async () =>
        !JSON.stringify(await cluster.nodes[0].call('CLUSTER', 'SLOTS')).includes('second.test'),
    );
  },
);

test('slots move and large values pass under TLS', async () => {
  const redis = clientOf(urlOf('localhost'), { tls: { ca } });
  const value = 'é'.repeat(1_000_000);
  await redis.set('large', value);
  await cluster.moveSlot('large');
  expect((await redis.get('large')) === value).toBe(true);
});

test('connect() waits for a seed that is slow to answer', async () => {
  const [seed] = cluster.nodes;
  const redis = clientOf(urlOf('localhost'), { tls: { ca } });
  seed.freeze();
  const connected = redis.connect();
  await until(() => redis.stats().refreshes > 0);
  seed.thaw();
  expect((await connected).nodes()).toHaveLength(3);
});

test('TLS to a plain port, and the reverse, name the cause', async () => {
  const plain = await ownCluster({ standalone: true });
  const toPlain = await failureOf(
    clientOf(plain.url.replace('redis:', 'rediss:'), { timeout: 500 }).connect(),
  );
  expect(toPlain.message).toContain('is it a plain port?');
  const toSecure = await failureOf(clientOf(urlOf('127.0.0.1', 'redis')).connect());
  expect(toSecure.message).toMatch(/rediss:\/\/|TLS/);
  expect(inspect(toSecure)).not.toContain('p@ss');
});

test('a client certificate is sent, and its absence is named', async () => {
  await setEverywhere('tls-auth-clients', 'yes');
  await worksOnEveryNode(clientOf(urlOf('localhost'), { tls: { ca, cert, key } }));
  expect(
    (await failureOf(clientOf(urlOf('localhost'), { tls: { ca } }).connect())).message,
  ).toMatch(/certificate/);
});

test('a TLS option that is undefined counts as left out', async () => {
  await worksOnEveryNode(
    clientOf(urlOf('localhost'), { tls: { ca, cert, key, checkServerIdentity: undefined } }),
  );
});
