import { expect, test } from 'vitest';
import { parseDefinition } from '../../../src/cq/definition.ts';
import { planQuery } from '../../../src/sql/planner.ts';
import { queryOf, resultsOf, timed } from '../../support/streams.ts';

const PATTERN = 'source => id, value => v, persistency => 2, spread => 2, span => 10s';
const SQL = `SELECT * FROM PHENOMENA(s, ${PATTERN})`;

const twice = (t, v, ...ids) => [...ids, ...ids].map((id) => ({ t, id, v }));
const iso = (ms) => new Date(ms).toISOString();

test('a phenomenon appears, changes, and vanishes in silence just after its span', () => {
  const query = queryOf(SQL);
  expect(query.push('s', timed(...twice(0, 'hot', 'b', 'a'), ...twice(1000, 'hot', 'c')))).toEqual([
    { event: 'appear', value: 'hot', sources: ['a', 'b'], time: iso(0) },
    { event: 'change', value: 'hot', sources: ['a', 'b', 'c'], time: iso(1000) },
  ]);
  expect(query.advance('s', 10_000)).toEqual([]);
  expect(query.advance('s', 10_001)).toEqual([
    { event: 'vanish', value: 'hot', sources: [], time: iso(10_000) },
  ]);
});

test('values group as in GROUP BY, and are spelled one way', () => {
  const s = [...twice(0, 42, 1), ...twice(0, '42', 2)];
  s.push(...twice(0, { y: 1, x: 2 }, 1), ...twice(0, { x: 2, y: 1 }, 2));
  expect(JSON.stringify(resultsOf(`SELECT value FROM PHENOMENA(s, ${PATTERN})`, { s }))).toBe(
    '[{"value":{"x":2,"y":1}}]',
  );
});

test('it reads a subquery, and its events are a stream like any other', () => {
  const s = [...twice(0, 1, 'a', 'b'), ...twice(0, 2, 'a', 'b', 'c'), ...twice(0, 3, 'a', 'b')];
  const sql = `SELECT n.name, p.sources[1] AS first
    FROM phenomena((SELECT * FROM s WHERE v > 1), ${PATTERN}) [NOW] p
    JOIN names n ON n.v = p.value WHERE p.event = 'appear'`;
  const names = [1, 2].map((v) => ({ v, name: `level ${v}` }));
  expect(resultsOf(sql, { names, s })).toEqual([{ name: 'level 2', first: 'a' }]);
});

test('a stream may still be called phenomena', () => {
  expect(resultsOf('SELECT v FROM phenomena', { phenomena: [{ v: 1 }] })).toEqual([{ v: 1 }]);
});

test('its state does not grow with the rate of readings', () => {
  const query = queryOf(SQL);
  query.push('s', timed(...twice(0, 1, 'a', 'b')));
  const { bytes } = query;
  for (let t = 1; t < 100; t++) query.push('s', timed(...twice(t, 1, 'a', 'b')));
  expect(query.bytes).toBe(bytes);
});

test.each(['fail', 'spill'])('under overflow %s it stops rather than sheds', (overflow) => {
  const rows = Array.from({ length: 100 }, (_, id) => ({ id, v: id }));
  const query = queryOf(SQL, { overflow, memoryBytes: 10_000 });
  expect(() => query.push('s', timed(...rows))).toThrow(/outgrew its memory.*PHENOMENA.*shed/);
});

test.each([
  ['widespread', 'large'],
  ['confined', 'small'],
  ['old', 'small'],
  ['new', 'large'],
  ['persistent', 'large'],
  ['intermittent', 'small'],
])('with room for one phenomenon, prefer %s keeps the %s one', (preference, kept) => {
  const ids = (count) => Array.from({ length: count }, (_, id) => id);
  const query = queryOf(SQL, { overflow: 'shed', memoryBytes: 22_000, preference });
  const rows = [...twice(0, 'small', ...ids(15))];
  rows.push(...ids(25).flatMap((id) => twice(1000, 'large', id)));

  const vanished = query.push('s', timed(...rows)).filter(({ event }) => event === 'vanish');
  expect(vanished.map(({ value }) => value)).toEqual([kept === 'large' ? 'small' : 'large']);
  expect(query.exact).toBe(false);
});

test.each([
  [PATTERN.replace(', span => 10s', ''), /needs span\. Add it, as in span => 10s/],
  [PATTERN.replace('persistency', 'persistence'), /no argument persistence.*persistency/],
  [`${PATTERN}, spread => 3`, /spread is given twice/],
  [PATTERN.replace('spread => 2', 'spread => 0'), /spread is a whole number/],
  [PATTERN.replace('persistency => 2', 'persistency => 1.5'), /persistency is a whole number/],
  [PATTERN.replace('10s', '10'), /span is a duration/],
  [PATTERN.replace('=> v', '=> avg(v)'), /An aggregate cannot stand here/],
  [PATTERN.replace('source =>', 'source ='), /Each argument has a name/],
  ['id, v, 2, 2, 10s', /Each argument has a name/],
])('PHENOMENA(s, %s) is refused', (args, message) => {
  expect(() => planQuery(`SELECT * FROM PHENOMENA(s, ${args})`)).toThrow(message);
});

test('a changelog or a window is refused as its input', () => {
  const from = (input) => () => planQuery(`SELECT * FROM PHENOMENA(${input}, ${PATTERN})`);
  expect(from('(SELECT * FROM s [LATEST BY id])')).toThrow(/never taken back/);
  expect(from('s [RANGE 5m]')).toThrow(/Unexpected \[/);
});

test('prefer is refused where it would do nothing', () => {
  const streams = { s: { source: 'stream:s' } };
  const define = (fields) => () =>
    parseDefinition({ name: 'q', streams, prefer: 'new', ...fields });
  expect(define({ sql: SQL })).toThrow(/Set overflow to shed/);
  expect(define({ sql: 'SELECT * FROM s', overflow: 'shed' })).toThrow(/is for PHENOMENA/);
  expect(define({ sql: SQL, overflow: 'shed' })).not.toThrow();
  expect(() => queryOf(SQL, { preference: 'new' })).toThrow(/Set overflow to shed/);
});
