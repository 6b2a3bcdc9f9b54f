import { expect, test } from 'vitest';
import { resultsOf } from '../support/streams.ts';

const ROW = JSON.parse(`{
  "n": 7, "nothing": null, "quoted": "42", "Name": "Zoë 😀", "größe": 3, "two words": 1, "rows": 2,
  "iso": "2024-01-31T13:45:10Z", "seconds": 1706708770, "__proto__": 5,
  "user": { "Tags": ["a", "b"], "order": { "id": 9 } }
}`);

test.each([
  ['1 + 2 * 3 - -n', 14],
  ['n / 2', 3.5],
  ['n / 0', null],
  ['1e308 * 10', null],
  ['nothing = nothing', null],
  ['nothing = 1 OR n = 7', true],
  ['nothing = 1 AND n = 8', false],
  ['NOT nothing = 1', null],
  ['n IN (1, NULL)', null],
  ['n NOT IN (1, n - 1)', true],
  ['nothing IS NOT DISTINCT FROM missing', true],
  ['(nothing > 1) IS NOT TRUE', true],
  ['n NOT BETWEEN 1 AND 7', false],
  ['quoted = 42 AND quoted > 5 AND quoted IN (42)', true],
  ["quoted > '5'", false],
  ["n != 'seven'", true],
  ["n < 'seven'", null],
  ["CASE n WHEN 1 THEN 'one' WHEN 7 THEN 'seven' END", 'seven'],
  ['CASE WHEN nothing THEN 1 ELSE 2 END', 2],
  ['greatest(1, nothing, n)', 7],
  ['round(-2.5)', -3],
  ['round(1234.567, 2)', 1234.57],
  ['round(1250, -2)', 1300],
  ["iso > '2024/01/31 13:00' AND seconds < '2024-02-01' AND iso < '2024-01-31 14:00'", true],
  ["CAST(' 2.5 ' AS integer) + quoted::double", 45],
  ["CAST('x' AS double precision)", null],
  ["to_number('1.299,50 €')", 1299.5],
  ["'it''s ' || n", "it's 7"],
  ["concat('a', nothing, 1)", 'a1'],
  ['length(name)', 5],
  ['"name"', null],
  ['substr(name, 3, 3) || left(name, 1) || right(name, 1)', 'ë 😀Z😀'],
  ["trim('xxaxx', 'x') || ltrim('  b') || split_part('a,b,c', ',', -1)", 'abc'],
  ["name LIKE 'Zo_ _' AND name ILIKE '%OË%' AND name NOT LIKE 'z%'", true],
  ["'aba' LIKE 'ab%ba'", false],
  ["'5%' LIKE '5!%' ESCAPE '!' AND 'a.c' NOT LIKE '_.b' AND '55' NOT LIKE '5!%' ESCAPE '!'", true],
  ["regexp_extract(iso, 'T(\\d+)', 1)", '13'],
  [`regexp_matches('${'a'.repeat(60)}!', '^(a+)+$')`, false],
  ['größe + "two words" + rows', 6],
  ['user.tags[1] || s.user.Tags[-1]', 'ab'],
  ["user.order.id + user['order'].id", 18],
  ['coalesce(constructor, toString, user.constructor, __proto__)', 5],
  ["iso + INTERVAL '5' MINUTE", '2024-01-31T13:50:10.000Z'],
  ['seconds - 1m = iso', true],
  ['seconds - iso BETWEEN 59s AND 2 * 30s', true],
  ["iso >= TIMESTAMP '2024-01-31 14:45:10+01:00'", true],
  ["date_trunc('week', iso)", '2024-01-29T00:00:00.000Z'],
  ['time_bucket(15m, seconds)', '2024-01-31T13:45:00.000Z'],
  ['EXTRACT(doy FROM iso) + hour(seconds)', 44],
  ["CAST(iso AS date) = DATE '2024-01-31'", true],
])('%s', (expression, value) => {
  expect(resultsOf(`SELECT ${expression} AS x FROM s`, { s: [ROW] })).toEqual([{ x: value }]);
});

test('names in a join: the first table with a value wins, and * overwrites nothing', () => {
  const streams = { a: [{ id: 1, x: 'a', _op: '-' }], b: [{ id: '1', x: 'b', y: 2 }] };
  const select = (list) => resultsOf(`SELECT ${list} FROM a JOIN b USING (id)`, streams);

  expect(select('x, y')).toEqual([{ x: 'a', y: 2 }]);
  expect(select('a.x, b.x, y + 1')).toEqual([{ x: 'a', 'b.x': 'b', 'y + 1': 3 }]);
  expect(select('*')).toEqual([{ id: 1, x: 'a', 'a._op': '-', 'b.id': '1', 'b.x': 'b', y: 2 }]);
});

test('a field called __proto__ stays a field', () => {
  expect(JSON.stringify(resultsOf('SELECT * FROM s', { s: [ROW] }))).toBe(JSON.stringify([ROW]));
});

test("a constant in a left join's subquery is NULL where nothing matches", () => {
  const sql =
    'SELECT a.id, p.paid FROM a [ROWS 5] LEFT JOIN (SELECT *, TRUE AS paid FROM b) p ON p.id = a.id';
  expect(resultsOf(sql, { a: [{ id: 1 }, { id: 2 }], b: [{ id: 1 }] })).toEqual([
    { id: 1, paid: true },
    { id: 2, paid: null },
  ]);
});
