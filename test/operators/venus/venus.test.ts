import { expect, test } from 'vitest';
import { seededRandom } from '../../../src/runtime/random.ts';
import { nodesOf } from '../../../src/sql/plan/plan.ts';
import { planQuery } from '../../../src/sql/planner.ts';
import { applied, multiset, queryOf, resultsOf, timed } from '../../support/streams.ts';

const FROM = 'posts [RANGE 1h] p, asks [ROWS 1] q';
const METRES = 'ST_Distance(ST_Point(p.lon, p.lat), ST_Point(q.lon, q.lat))';
const SCORE = `0.2 * ${METRES} / 20000 + 0.8 * (q.t - p.t) / 1h`;

const sqlOf = (score, from = FROM, k = 5) =>
  `SELECT p.id FROM ${from} ORDER BY ${score} LIMIT ${k}`;
const venusIn = (sql) => nodesOf(planQuery(sql).root).find(({ kind }) => kind === 'venus');
const statisticsOf = (query) => query.statistics().plan.inputs[0].inputs[0].venus;

function ask(query, t, lon, lat) {
  query.push('asks', timed({ t, lon, lat }));
  query.advance('asks', t + 1);
  return query.advance('posts', t + 1);
}

test.each([
  [SCORE, 'linear'],
  [`${METRES} - epoch(p.t) * 3`, 'linear'],
  [`0.3 * exp(2 * ${METRES} / 1000) + 0.7 * exp(2 * ((q.t - p.t) / 1h))`, 'exponential'],
  [`exp(-${METRES} / 1000) + exp((p.t - q.t) / 1h) DESC`, 'exponential'],
  [`${SCORE} DESC`, undefined],
  [`${SCORE} NULLS FIRST`, undefined],
  [`${METRES} + p.t`, undefined],
  [`-1 * ${METRES} - p.t`, undefined],
  [`q.weight * ${METRES} - p.t`, undefined],
  [`1 / ${METRES} - p.t`, undefined],
  [`${SCORE} - p.likes`, undefined],
  [`${METRES} - abs(q.t - p.t)`, undefined],
  [METRES, undefined],
])('ORDER BY %s is ranked by Venus as %s', (score, ranking) => {
  expect(venusIn(sqlOf(score))?.ranking).toBe(ranking);
});

test.each([
  'posts [ROWS 9] p, asks [ROWS 1] q',
  'posts [RANGE 1h] p, asks [ROWS 2] q',
  'asks [ROWS 1] q LEFT JOIN posts [RANGE 1h] p ON TRUE',
])('FROM %s is left to the general operators', (from) => {
  expect(venusIn(sqlOf(SCORE, from))).toBeUndefined();
});

test('odd places and times, in a stream that asks of itself, rank as without Venus', () => {
  const random = seededRandom(1);
  const line = (x) => ({
    type: 'LineString',
    coordinates: [
      [x, 0],
      [x, 1],
    ],
  });
  const s = Array.from({ length: 200 }, (_, id) => {
    const [x, y, when] = [random(), random(), Math.floor(random() * 1e5)];
    const at =
      id % 17 === 0 ? line(x) : id % 19 === 0 ? 'nowhere' : { type: 'Point', coordinates: [x, y] };
    const made = [when, String(when), new Date(when).toISOString(), null, when, true][id % 6];
    return { id, t: id * 10, at, made };
  });

  const [venus, general] = ['', 'coalesce'].map((hide) =>
    sqlOf(
      `${hide}(ST_Distance(p.at, q.at) + (q.made - p.made))`,
      's [RANGE 800ms] p, s [ROWS 1] q',
    ),
  );
  expect(venusIn(venus)).toBeDefined();
  expect(multiset(resultsOf(venus, { s }))).toEqual(multiset(resultsOf(general, { s })));
});

test('a search scores few of the posts, and cells merge again once they are empty', () => {
  const random = seededRandom(1);
  const query = queryOf(sqlOf(SCORE));
  const posts = Array.from({ length: 10_000 }, (_, id) => ({
    id,
    t: id * 300,
    lon: 10 + random(),
    lat: 50 + random(),
  }));
  query.push('posts', timed(...posts));

  expect(applied(ask(query, 3_000_000, 10.5, 50.5))).toHaveLength(5);
  expect(statisticsOf(query).scored).toBeLessThan(100);

  ask(query, 1e8, 0, 0);
  expect(statisticsOf(query)).toMatchObject({ stored: 0, cells: 2 });
});

test('posts at one place never split their cell', () => {
  const query = queryOf(sqlOf(SCORE));
  query.push('posts', timed(...Array.from({ length: 1000 }, (_, t) => ({ t, lon: 1, lat: 2 }))));
  ask(query, 1000, 1, 2);
  expect(statisticsOf(query)).toMatchObject({ stored: 1000, cells: 2 });
});

test('retention keeps the old posts of a quiet place, and sheds newer ones of a busy place', () => {
  const random = seededRandom(1);
  const from = `${FROM} WHERE ${METRES} <= 20000`;
  const query = queryOf(sqlOf(SCORE, from), { overflow: 'shed', memoryBytes: 1_000_000 });
  query.push('posts', timed({ id: 'quiet', t: 0, lon: -60, lat: -20 }));

  for (let t = 0; t < 3_000_000; t += 500) {
    query.push('posts', timed({ id: t, t, lon: 10 + random() / 5, lat: 50 + random() / 5 }));
    if (t % 20_000 === 0) ask(query, t, 10.1, 50.1);
  }
  expect(statisticsOf(query).shed).toBeGreaterThan(3000);
  expect(ask(query, 3_000_000, -60, -20)).toContainEqual({ _op: '+', id: 'quiet' });
  expect(query.exact).toBe(false);
});
