// The reading of SQL that the ORM adapters share.
import { expect, test } from 'vitest';
import { Catalog } from '../../../dist/integrations/sql/catalog.js';
import { scan } from '../../../dist/integrations/sql/scan.js';

const catalog = new Catalog([
  { name: 'a', references: [] },
  { name: 'b', references: [{ table: 'a', columns: ['id'] }] },
  { name: 'c', references: [{ table: 'b', columns: ['id'] }] },
  { name: 'D"d', references: [] },
]);
const ALL = ['D"d', 'a', 'b', 'c'];
const written = (sql, dialect) => catalog.tagsWrittenBy(scan(sql, dialect)).sort();

test.each([
  ['SELECT * FROM s."D""d" x, ONLY A', ['D"d', 'a']],
  ['select * from `a` join [b] on f = g, c order by x, y', ['a', 'b', 'c']],
  ['SELECT * FROM (SELECT 1 FROM a) x, LATERAL (SELECT 1 FROM b) y, c', ['a', 'b', 'c']],
  ['SELECT extract(year FROM born), x IS DISTINCT FROM y FROM a', ['a']],
  ["SELECT 'from b', $q$ ' from b $q$, E'\\' from b' /* from b */ FROM a -- , b", ['a']],
  ['WITH RECURSIVE t AS (SELECT 1 FROM a UNION SELECT 1 FROM t) SELECT * FROM t', ['a']],
  ['SELECT * FROM a WHERE id IN (TABLE b)', ['a', 'b']],
  ['SELECT * FROM (VALUES (1), (2)) AS v(n), unnest(x) u, a', ['a']],
  ['SELECT sum(x) OVER w FROM a WINDOW w AS (), v AS ()', ['a']],
  ['SELECT ARRAY[1, x] FROM a JOIN b ON y = ARRAY[1, z], c', ['a', 'b', 'c']],
  ['SELECT x::character varying(3) AS user, 1. FROM a', ['a']],
  ["SELECT insert(x, 1, 1, 'y'), $$ DELETE FROM b $$ FROM a", ['a']],
  ['SELECT * FROM unnest(x) WITH ORDINALITY, a', ['a']],
  ['SELECT 1', undefined],
  ['SELECT now() FROM a', undefined],
  ['SELECT * FROM a WHERE x < CURRENT_DATE', undefined],
  ['SELECT * FROM a WHERE x = current_user', undefined],
  ['SELECT * FROM a, a_view', undefined],
  ['WITH v AS (SELECT * FROM v) SELECT * FROM v', undefined],
  ['SELECT * FROM (WITH v AS (SELECT 1) SELECT * FROM v) x, v', undefined],
  ['SELECT * FROM a, report(1)', undefined],
  ['SELECT mine.count(1) FROM a', undefined],
  ["SELECT nextval('s')", undefined],
  ['SELECT * FROM a FOR KEY SHARE', undefined],
  ['SELECT * FROM a LOCK IN SHARE MODE', undefined],
  ['SELECT * INTO b FROM a', undefined],
  ['WITH x AS (DELETE FROM a RETURNING *) SELECT * FROM x', undefined],
  ["SELECT 'x\\' FROM a -- ' FROM b", undefined],
  ['SELECT /* /* */ FROM a -- */ 1 FROM b', undefined],
])('%s depends on %j', (sql, tags) => {
  const found = scan(sql);
  const isCacheable = found.onlyReads && catalog.explains(found);
  expect(isCacheable ? catalog.tagsOf(found.tables).sort() : undefined).toEqual(tags);
});

test.each([
  ['UPDATE a SET x = 1, y = CASE WHEN (id = 1) THEN 2 END WHERE a.id = 1', ['a']],
  ['UPDATE a SET x = 1, "id" = 2', ['a', 'b', 'c']],
  ['INSERT INTO s.a (id, x) VALUES (1, 2), (3, 4) ON CONFLICT (id) DO UPDATE SET x = 1', ['a']],
  ['DELETE FROM b', ['b', 'c']],
  ['TRUNCATE TABLE c, unmapped', ['c', 'unmapped']],
  ['SELECT 1; UPDATE c SET x = 1', ['c']],
  ['UPDATE a SET (x, id) = (1, 2)', ['a', 'b', 'c']],
  ['INSERT INTO c SELECT * FROM a', ['c']],
  ['DELETE FROM c WHERE id IN (SELECT id FROM a)', ['c']],
  ['UPDATE c JOIN a ON true SET a.x = 1', ['a', 'c']],
  ['WITH t AS (SELECT * FROM c) UPDATE t SET x = 1', ['c', 't']],
  ['UPDATE TOP (1) c SET x = 1', ['c']],
  ['UPDATE OR IGNORE c SET x = 1', ['c']],
  ['UPDATE view SET x = 1', ['view']],
  ['INSERT OR REPLACE INTO b VALUES (1)', ['b', 'c']],
  ['MERGE INTO c USING a ON true WHEN MATCHED THEN UPDATE SET x = 1', ['c']],
  ['REFRESH MATERIALIZED VIEW CONCURRENTLY s.totals', ['totals']],
  ['CREATE FUNCTION f() AS $f$ BEGIN INSERT INTO c VALUES (1); END $f$; DROP FUNCTION f()', ['c']],
  ["IF OBJECT_ID('c') IS NOT NULL DROP TABLE c", ALL],
  ['TRUNCATE c CASCADE', ALL],
  ['DROP TABLE IF EXISTS unmapped', [...ALL, 'unmapped']],
  ["COMMIT PREPARED 'x'", ALL],
  ['ALTER TABLE c ADD x integer', ALL],
  ["UPDATE c SET x = 'it\\'s'", ALL],
  ["SELECT CASE WHEN x LIKE y ESCAPE '\\' THEN 1 END FROM a", []],
  ["SELECT replace(x, 'delete from a', '') FROM a FOR UPDATE", []],
])('%s invalidates %j', (sql, tags) => {
  expect(written(sql)).toEqual(tags);
});

test.each([
  ['postgres', "UPDATE c SET x = '\\'; UPDATE Other SET x = ''", ['c', 'other']],
  ['postgres', '/* /* */ DELETE FROM a */ DELETE FROM c', ['c']],
  ['mysql', "UPDATE c SET x = '\\'; UPDATE a SET x = '", ['c']],
  ['mysql', '/*! DELETE FROM c */', ALL],
  ['mysql', "LOAD DATA INFILE 'x' REPLACE INTO TABLE c", ALL],
  ['mssql', "UPDATE [it's] SET x = 1", ["it's"]],
])('on %s, %s invalidates %j', (dialect, sql, tags) => {
  expect(written(sql, dialect)).toEqual(tags);
});

test.each([
  ['BEGIN', true],
  ['START TRANSACTION', true],
  ['COMMIT AND CHAIN', true],
  ['BEGIN; SELECT 1; END', false],
  ['ROLLBACK', false],
  ['ROLLBACK TO SAVEPOINT s', undefined],
  ['DO $$ BEGIN NULL; END $$', undefined],
  ['BEGIN TRY SELECT 1 END TRY', undefined],
])('after %s, a transaction is open: %s', (sql, isOpen) => {
  expect(scan(sql).leavesOpen).toBe(isOpen);
});

test('a write of many megabytes is read to its end', () => {
  const text = "\\\\x''".repeat(3_000_000);
  expect(written(`UPDATE c SET x = E'${text}'; UPDATE a SET x = 1`)).toEqual(['a', 'c']);
});
