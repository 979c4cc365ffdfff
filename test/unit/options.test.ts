import { inspect } from 'node:util';
import { createClient } from 'slotwise';
import { expect, test } from 'vitest';
import { parseSeeds } from '../../dist/seeds.js';
import { thrownBy } from '../support/fixtures';

test.each([
  ['host', 'host:6379', {}],
  ['Host:7000', 'host:7000', {}],
  ['[::1]:7000', '::1:7000', {}],
  ['::1', '::1:6379', {}],
  ['[0:0:0:0:0:0:0:1]:1,[::1]:1', '::1:1', {}],
  ['a:1, b:2 c:3,', 'a:1 b:2 c:3', {}],
  ['REDIS://a:1/', 'a:1', { secure: false }],
  ['Valkeys://a:1,b:2/0', 'a:1 b:2', { secure: true, database: 0 }],
  ['rediss://a:1, rediss://b:2 valkeys://c', 'a:1 b:2 c:6379', { secure: true }],
  [
    'valkey://us%40er:p%2Fa%20ss@a/3',
    'a:6379',
    { secure: false, username: 'us@er', password: 'p/a ss', database: 3 },
  ],
  ['redis://:p@ss,w/o#r?d@a:1', 'a:1', { secure: false, password: 'p@ss,w/o#r?d' }],
  [' "redis://a:1"\r\n', 'a:1', { secure: false }],
  ["'a:1','b:2'", 'a:1 b:2', {}],
  ['"redis://a:1","redis://b:2"', 'a:1 b:2', { secure: false }],
  [['a:1', { host: 'b', port: '2' }, { host: '::1' }], 'a:1 b:2 ::1:6379', {}],
  ['redis://:pw@a:7000;redis://:pw@b:7001', 'a:7000 b:7001', { secure: false, password: 'pw' }],
  ['a:1;b:2;', 'a:1 b:2', {}],
  [
    'redis://default:pw@a:7000,default:pw@b:7001',
    'a:7000 b:7001',
    { secure: false, username: 'default', password: 'pw' },
  ],
  [
    '["redis://:pw@a:7000","redis://:pw@b:7001"]',
    'a:7000 b:7001',
    { secure: false, password: 'pw' },
  ],
  ["['a:1', 'b:2']", 'a:1 b:2', {}],
  ['a:6380,password=pw,ssl=False,abortConnect=False', 'a:6380', { secure: false, password: 'pw' }],
  [
    'a,user=u,Password=p/@w==,ssl=True,defaultDatabase=2',
    'a:6380',
    { secure: true, username: 'u', password: 'p/@w==', database: 2 },
  ],
  ['a,b,serviceName=main', 'a:26379 b:26379', { secure: false, group: 'main' }],
  ['redis+cluster://:pw@a:7000', 'a:7000', { secure: false, password: 'pw' }],
  ['redis://:pw@a:7000?family=0', 'a:7000', { secure: false, password: 'pw' }],
  ['redis://:a,b=c?d;e@a?db=4', 'a:6379', { secure: false, password: 'a,b=c?d;e', database: 4 }],
  [
    'rediss+sentinel://:pw@a,b:1/my%2Fgroup/2',
    'a:26379 b:1',
    { secure: true, password: 'pw', group: 'my/group', database: 2 },
  ],
  ['unix:///run/my%20Redis.sock', '/run/my Redis.sock:0', {}],
  ['redis+unix://:pw@/run/r.sock?db=1', '/run/r.sock:0', { password: 'pw', database: 1 }],
  ['/run/a,b.sock', '/run/a,b.sock:0', {}],
  [new URL('redis://a:1'), 'a:1', { secure: false }],
])('the seeds %j are understood', (input, expected, settings) => {
  const { addresses, ...rest } = parseSeeds(input);
  expect(addresses.map(({ host, port }) => `${host}:${port}`).join(' ')).toBe(expected);
  expect(rest).toEqual(settings);
});

test.each([
  [undefined, {}, /unset/],
  ['', {}, /unset/],
  ['redis://:hunter2@undefined:6379', {}, /unset/],
  ['${REDIS_URL}', {}, /unset/],
  ['a:undefined', {}, /unset/],
  [{ host: 'a', port: undefined }, {}, /unset/],
  [[], {}, /empty/],
  ['a 7000', {}, /only a number/],
  ['::1:7000', {}, /brackets/],
  ['a:70000', {}, /port of seed 1/],
  ['redis://user:hunter2', {}, /port of seed 1/],
  ['http://:hunter2@a', {}, /scheme "http"/],
  ['user:hunter2@a', {}, /need a URL/],
  ['redis://:hunter2%@a', {}, /percent/],
  ['redis://a?password=hunter2', {}, /query/],
  ['a:6380,password=hunter,hunter2', {}, /connection string.*rediss:\/\//],
  ['a:6380,password=hunter2,ssl=maybe', {}, /True or False/],
  ['["redis://:hunter2@a"', {}, /JSON/],
  ['redis+sentinel://:hunter2@a', {}, /name of their group/],
  ['a', { sentinel: {} }, /name of their group/],
  ['redis-sentinel://:hunter2@a/0#main', {}, /Write redis\+sentinel:/],
  ['redis+sentinel://a/one', { sentinel: { name: 'two' } }, /sentinel.name disagree/],
  ['redis+sentinel://a/one', { mode: 'proxy' }, /Sentinel group/],
  ['unix://run/redis.sock', {}, /absolute/],
  [`/${'x'.repeat(107)}`, {}, /107 bytes/],
  ['a,b', { mode: 'proxy' }, /one address/],
  ['a', { mode: 'proxy', clientCache: true }, /CLIENT TRACKING/],
  ['a', { mode: 'proxy', protocol: 3 }, /HELLO/],
  ['redis://a/1', { mode: 'proxy' }, /SELECT/],
  ['a', { mode: 'cluster' }, /mode/],
  ['a', { connectTimeout: 0 }, /connectTimeout/],
  ['redis://a/hunter2', {}, /database number/],
  ['redis://a,rediss://b', {}, /TLS/],
  ['redis://:hunter2@a redis://:other@b', {}, /credentials/],
  [{ host: 'a', password: 'hunter2' }, {}, /"password"/],
  ['redis://:hunter2@a', { password: 'other' }, /password disagree/],
  ['redis://a/1', { database: 2 }, /database disagree/],
  ['rediss://a', { tls: false }, /TLS/],
  ['a', { pasword: 'hunter2' }, /no option "pasword"/],
  ['a', { pool: { min: 1 } }, /no option "pool.min"/],
  ['a', { pool: { max: 0 } }, /pool.max/],
  ['a', { timeout: '100' }, /timeout/],
  ['a', { timeout: NaN }, /timeout/],
  ['a', { password: ['hunter2'] }, /password/],
  ['a', { readFrom: 'slave' }, /readFrom/],
  ['a', { name: 'two words' }, /name/],
  ['a', { protocol: 4 }, /protocol/],
  ['a', { mapAddress: { 'a:1': 7 } }, /mapAddress/],
  ['a', { tls: { host: 'b' } }, /tls.host/],
  ['a', { tls: { key: 'hunter2', cert: './cert.pem' } }, /PEM/],
  ['a', { password: 'hunter2', credentials: () => ({}) }, /not both/],
])('createClient(%j, %j) is refused by name, without the password', (seeds, options, cause) => {
  const error = thrownBy(() => createClient(seeds, options));
  expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringMatching(cause) });
  expect(inspect(error)).not.toContain('hunter2');
});

test('a view refuses options that only a client takes', () => {
  expect(() => createClient('a').with({ password: 'x' })).toThrow(/with has no option "password"/);
});

test('printing a client is short and shows no secret', () => {
  const redis = createClient('redis://ada:hunter2@a:1');
  expect(inspect(redis, { depth: 9, showHidden: true })).toBe(
    "Client { seed: 'a:1', state: 'open', nodes: 0 }",
  );
  expect(JSON.stringify(redis) + inspect(redis.pipeline().set('k', 'hunter2'))).not.toContain(
    'hunter2',
  );
});
