// Stream queries on a program's own rows.
import { expect, test } from 'vitest';
import { createQuery, PeercqError } from '../../../nodes/library/index.ts';

const SUMS = 'SELECT window_start, sum(n) AS total FROM s [RANGE 1m SLIDE 1m]';
const at = (time) => new Date(`2025-03-01T09:${time}Z`);
const totals = (rows) => rows.map(({ total }) => total);

test('windows close by later rows, by advance and by end, and a late row shows in exact', () => {
  const query = createQuery(SUMS, { time: { s: 'at' }, lateness: '10s' });
  const push = (n, time) => totals(query.push('s', [{ n, at: at(time) }]));

  expect([push(1, '00:30'), push(2, '01:05'), push(4, '00:58')]).toEqual([[], [], []]);
  expect([push(8, '01:20'), query.exact]).toEqual([[5], true]);
  expect([push(16, '01:02'), query.exact]).toEqual([[], false]);
  expect(totals(query.advance('s', at('02:00')))).toEqual([10]);
  expect([push(32, '02:30'), totals(query.end())]).toEqual([[], [32]]);
  expect(() => query.end()).toThrow(PeercqError);
});

test('the caller may reuse its objects', () => {
  const query = createQuery('SELECT a.n FROM a JOIN b ON a.id = b.id');
  const row = { id: 1, n: 'first' };
  const results = query.push('a', [row]);
  row.n = 'changed';
  results.push(...query.push('b', [row]), ...query.end());
  expect(results).toEqual([{ n: 'first' }]);
});

test('a bad row is named, and its call takes nothing', () => {
  const query = createQuery(SUMS, { time: 'at' });
  for (const bad of [{ n: 1 }, { n: 1, at: 'soon' }, { n: 1n }, null, 'text', [1]]) {
    expect(() => query.push('s', [{ n: 1, at: at('00:00') }, bad])).toThrow(/^Row 2: /);
  }
  expect(query.end()).toEqual([]);
});

test('takes the settings of run: a silent object expires, and a join sheds and says so', () => {
  const inside = createQuery(
    'SELECT id FROM cars [LATEST BY id] WHERE ST_DWithin(ST_Point(lon, lat), ST_Point(8, 47), 500)',
    { time: 'at', expire: '1m', joinPolicy: 'hot' },
  );
  inside.push('cars', [{ id: 7, lon: 8, lat: 47, at: at('00:00') }]);
  expect(inside.advance('cars', at('00:30'))).toEqual([{ _op: '+', id: 7 }]);
  expect(inside.advance('cars', at('01:30'))).toEqual([{ _op: '-', id: 7 }]);

  const rows = Array.from({ length: 1000 }, (_, id) => ({ id }));
  const joinWith = (options) => createQuery('SELECT a.id FROM a JOIN b ON a.id = b.id', options);
  expect(() => joinWith({ memory: '32KB' }).push('a', rows)).toThrow(/outgrew its memory/);

  const shedding = joinWith({ memory: '32KB', overflow: 'shed' });
  shedding.push('a', rows);
  expect([shedding.push('b', [{ id: 0 }, { id: 999 }]), shedding.exact]).toEqual([
    [{ id: 999 }],
    false,
  ]);
});

test.each([
  [() => createQuery(SUMS, { overflow: 'spill' }), /cannot spill/],
  [() => createQuery(SUMS, { expire: '5m' }), /LATEST/],
  [() => createQuery('SELECT FROM s'), /Line 1, column 8/],
  [() => createQuery(SUMS, { latenes: '5s' }), /Did you mean lateness/],
  [() => createQuery(SUMS, { time: { other: 'at' } }), /other/],
  [() => createQuery(SUMS).push('other', []), /no stream called other/],
  [() => createQuery(SUMS).advance('s', new Date('soon')), /valid Date/],
])('mistake %# is a PeercqError that names it', (mistake, message) => {
  expect(mistake).toThrow(PeercqError);
  expect(mistake).toThrow(message);
});
