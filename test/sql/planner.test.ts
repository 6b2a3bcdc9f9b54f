import { describe, expect, test } from 'vitest';
import { SyntaxMistake } from '../../src/runtime/errors.ts';
import { pick, seededRandom } from '../../src/runtime/random.ts';
import { nodesOf } from '../../src/sql/plan/plan.ts';
import { planQuery } from '../../src/sql/planner.ts';
import { randomCase } from '../operators/random-queries.ts';

function mistakeOf(sql) {
  try {
    planQuery(sql, ['orders', 'a', 'b', 'c']);
  } catch (error) {
    if (error instanceof SyntaxMistake) return error;
    throw error;
  }
}

describe('a mistake is pointed at, here with ^', () => {
  test.each([
    ['SELECT x ^FORM a', 'Did you mean FROM?'],
    ['SELECT x FROM a ^WHER x > 1', 'Did you mean WHERE?'],
    ['SELECT x FROM a [^RANG 5m]', 'Did you mean RANGE?'],
    ['SELECT x FROM ^ordrs', 'Did you mean orders?'],
    ['SELECT ^cuont(*) FROM a', 'Did you mean count?'],
    ['SELECT x::^intger FROM a', 'Did you mean integer?'],
    ['SELECT ^ordrs.x FROM orders, a', 'Did you mean orders?'],
    ['SELECT ^totl FROM (SELECT x AS total FROM a)', 'Did you mean total?'],
    ["SELECT date_trunc(^'huor', t) FROM a", 'Did you mean hour?'],
    ['SELECT x, ^FROM a', 'Expected an expression'],
    ['SELECT (x ^FROM a', 'Expected ")"'],
    ['SELECT x FROM a JOIN b^', 'Expected ON'],
    ["SELECT ^'x FROM a", 'never closed'],
    ['SELECT x FROM a WHERE x = ^‘y’', 'straight quotes'],
    ['SELECT x FROM a [RANGE ^5]', 'not a duration'],
    ['SELECT x FROM a [ROWS ^0]', '1 or more'],
    ['SELECT ^round() FROM a', 'takes 1 or 2 arguments, not 0'],
    ["SELECT regexp_matches(x, ^'(') FROM a", 'not valid'],
    ["SELECT x FROM a WHERE t + 1m > ^'noon'", 'not a time'],
    ['SELECT x[^0] FROM a', 'count from 1'],
    ['SELECT ^x, count(*) FROM a', 'Add it to GROUP BY'],
    ['SELECT ^window_start, count(*) FROM a [RANGE 1h]', 'Only a window with SLIDE'],
    ['SELECT x FROM a WHERE ^count(*) > 1', 'HAVING'],
    ['SELECT x FROM a ^[RANGE 1h SLIDE 1m]', 'needs an aggregate'],
    ['SELECT count(*) FROM a [RANGE 2m SLIDE 1m], b ^[RANGE 1m SLIDE 1m]', 'alike on all'],
    ['SELECT x FROM a ORDER BY ^x', 'needs a LIMIT'],
    ['SELECT x FROM a [LATEST BY k] ^LIMIT 3', 'needs an ORDER BY'],
    ['SELECT n FROM (SELECT count(*) AS n FROM a) ^[ROWS 3]', 'is a changelog'],
    ['SELECT 1 FROM a [NOW], ^b [NOW]', 'Only one table'],
    ['SELECT 1 FROM a, ^a', 'Two tables are called a'],
    ['SELECT 1 FROM a ^RIGHT JOIN b ON TRUE', 'write LEFT JOIN'],
    ['SELECT 1 FROM a WHERE x IN (^SELECT x FROM b)', 'only in FROM'],
    ['SELECT ^now() FROM a', 'use a window'],
  ])('%s', (marked, message) => {
    expect(mistakeOf(marked.replace('^', ''))).toMatchObject({
      offset: marked.indexOf('^'),
      message: expect.stringContaining(message),
    });
  });
});

test.each([
  ['parentheses', `SELECT ${'('.repeat(5000)}1${')'.repeat(5000)} FROM a`, 'nests'],
  ['NOTs', `SELECT ${'NOT '.repeat(5000)}x FROM a`, 'nests'],
  ['a long sum', `SELECT x${'+x'.repeat(20_000)} FROM a`, 'levels'],
  ['a long path', `SELECT a${'.x'.repeat(20_000)} FROM a`, 'levels'],
  [
    'BETWEENs that double',
    `SELECT ${'('.repeat(35)}x${' BETWEEN 1 AND 2)'.repeat(35)} FROM a`,
    'parts',
  ],
  [
    'subqueries that treble',
    `${'SELECT x+x+x AS x FROM ('.repeat(20)}SELECT x FROM a${')'.repeat(20)}`,
    'parts',
  ],
  ['many tables', `SELECT 1 FROM ${Array.from({ length: 30 }, (_, n) => `a t${n}`)}`, 'at most 24'],
  ['a long text', `SELECT '${'x'.repeat(70_000)}' FROM a`, 'longer than'],
])('a query is bounded: %s', (_, sql, message) => {
  expect(mistakeOf(sql)?.message).toContain(message);
});

test('a query with a word dropped or replaced is planned or refused, and never crashes', () => {
  const random = seededRandom(1);
  const mistakes = Array.from({ length: 400 }, (_, seed) => {
    const words = randomCase(seed).sql.split(/\b/);
    return mistakeOf(
      words.with(Math.floor(random() * words.length), pick(random, ['', ...words])).join(''),
    );
  });
  expect(mistakes.filter(Boolean).length).toBeGreaterThan(200);
});

describe('joins', () => {
  const arities = (sql) =>
    nodesOf(planQuery(sql).root).flatMap((node) =>
      node.kind === 'join' ? [node.inputs.length] : [],
    );

  test('a chain of five fuses into one, through subqueries too', () => {
    const sql = `SELECT * FROM (SELECT a.k, b.v + 1 AS v FROM a JOIN b ON a.k = b.k WHERE a.v > b.v) x
      JOIN c ON c.v = x.v JOIN (SELECT d.k FROM d, e WHERE d.k = e.k) y ON y.k = x.k`;
    expect(arities(sql)).toEqual([5]);
  });

  test('left joins, aggregates and windows on subqueries stay boundaries', () => {
    expect(arities('SELECT 1 FROM a, b LEFT JOIN c ON c.k = a.k JOIN d ON d.k = c.k')).toEqual([
      2, 2, 2,
    ]);
    expect(arities('SELECT 1 FROM (SELECT count(*) FROM a, b), c')).toEqual([2, 2]);
    expect(arities('SELECT 1 FROM (SELECT a.k FROM a, b) [ROWS 5], c')).toEqual([2, 2]);
  });

  test('an unqualified column in ON draws a warning', () => {
    expect(planQuery('SELECT 1 FROM a JOIN b ON a.id = order_id').warnings).toEqual([
      expect.stringContaining('b.order_id'),
    ]);
  });
});
