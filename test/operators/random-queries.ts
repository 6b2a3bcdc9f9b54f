// Random queries and inputs. Each part of a query is given twice: as SQL, and as plain JavaScript.
import { pick, seededRandom } from '../../src/runtime/random.ts';

const known = (...values) => values.every((value) => value !== null);
const field = (row, name) => row?.[name] ?? null;

/** Conditions between tables `p` and `q`, as functions of their two rows. */
const PAIRINGS = [
  ['P.k = Q.k', (p, q) => known(p.k, q.k) && p.k === q.k],
  ['Q.k = P.k', (p, q) => known(p.k, q.k) && p.k === q.k],
  ['P.k = Q.k AND P.s = Q.s', (p, q) => known(p.k, p.s) && p.k === q.k && p.s === q.s],
  ['P.k + 1 = Q.v', (p, q) => known(p.k, q.v) && p.k + 1 === q.v],
  ['P.k = Q.k AND Q.v > 2', (p, q) => known(p.k, q.v) && p.k === q.k && q.v > 2],
  ['P.k = Q.k AND P.v < 5', (p, q) => known(p.k, p.v) && p.k === q.k && p.v < 5],
  [
    'Q.v BETWEEN P.v - 1 AND P.v + 2',
    (p, q) => known(p.v, q.v) && q.v >= p.v - 1 && q.v <= p.v + 2,
  ],
  ['abs(P.v - Q.v) < 1.5', (p, q) => known(p.v, q.v) && Math.abs(p.v - q.v) < 1.5],
  ['P.v - Q.v >= 2', (p, q) => known(p.v, q.v) && p.v - q.v >= 2],
  ['P.s < Q.s', (p, q) => known(p.s, q.s) && p.s < q.s],
  ['P.v > Q.v', (p, q) => known(p.v, q.v) && p.v > q.v],
  ['(P.k = Q.k OR P.s IS NULL)', (p, q) => p.s === null || (known(p.k) && p.k === q.k)],
];

const FILTERS = [
  ['P.v >= 2', (p) => known(p.v) && p.v >= 2],
  ['NOT (P.v < 3 AND P.k = 1)', (p) => (known(p.v) && p.v >= 3) || (known(p.k) && p.k !== 1)],
  ['P.k IS NULL', (p) => p.k === null],
  ['P.k NOT IN (0, 2)', (p) => known(p.k) && p.k !== 0 && p.k !== 2],
  ["coalesce(P.s, 'x') LIKE 'x%'", (p) => (p.s ?? 'x').startsWith('x')],
];

/** The row of a left join's missing side has NULL in every column. */
const padded = (row) => ({ k: field(row, 'k'), v: field(row, 'v'), s: field(row, 's') });

/** A stream gives `burst` rows before another may have its turn. */
export function randomCase(seed, { rows = 40, burst = 1 } = {}) {
  const random = seededRandom(seed);
  const below = (bound) => Math.floor(random() * bound);
  const chance = (probability) => random() < probability;

  const shape = pick(random, ['plain', 'plain', 'plain', 'aggregate', 'slide', 'distinct', 'top']);
  const slide = { kind: 'slide', range: 1 + below(12), slide: 1 + below(6) };
  const allSlide = shape === 'slide' && chance(0.3);

  const windowOf = (index) => {
    if (allSlide || (shape === 'slide' && index === 0)) return slide;
    if (index === 0 && chance(0.12)) return { kind: 'now' };
    return pick(random, [
      { kind: 'range', range: below(10) },
      { kind: 'range', range: below(10) },
      { kind: 'range', range: below(20) },
      { kind: 'rows', count: 1 + below(5) },
      { kind: 'latest' },
      { kind: 'unbounded' },
    ]);
  };

  const tables = Array.from({ length: 1 + below(3) }, (_, index) => {
    const partner = below(index);
    const [sql, test] = pick(random, PAIRINGS);
    return {
      stream: pick(random, ['a', 'b', 'c']),
      window: windowOf(index),
      outer: index > 0 && !allSlide && chance(0.3),
      onSql: sql.replaceAll('P.', `t${partner}.`).replaceAll('Q.', `t${index}.`),
      on: (members, row) => test(padded(members[partner]), padded(row)),
    };
  });

  const filtered = below(tables.length);
  const [whereSql, where] = chance(0.5) ? pick(random, FILTERS) : ['TRUE', () => true];
  const query = {
    shape,
    tables,
    where: (members) => where(padded(members[filtered])),
    grouped: chance(0.7),
    least: below(3),
    limit: below(4),
    // Wrapping a table in a subquery changes nothing, and takes the planner down other paths.
    wrapped: tables.map(({ window }) => window.kind !== 'slide' && chance(0.2)),
  };

  let time = below(20) - 10;
  let stream = '';
  const input = Array.from({ length: rows }, (_, id) => {
    time += chance(0.03) ? 40 : pick(random, [0, 0, 1, 1, 2, 3]);
    const data = {
      id,
      k: chance(0.15) ? null : below(3),
      v: chance(0.15) ? null : below(14) / 2,
      s: chance(0.15) ? null : pick(random, ['x', 'xy', 'z']),
    };
    if (id % burst === 0) stream = pick(random, tables).stream;
    return { stream, time, data };
  });

  // No row is delayed by more than the lateness, so none is late.
  const latenessMs = pick(random, [0, 0, 3, 8]);
  const arrivals = input
    .map((row) => ({ row, at: row.time + below(latenessMs + 1) }))
    .sort((a, b) => a.at - b.at)
    .map(({ row }) => row);

  const sql = sqlOf(query, whereSql.replaceAll('P.', `t${filtered}.`));
  const streams = { a: { latenessMs }, b: { latenessMs }, c: { latenessMs } };
  return { query, sql, arrivals, streams, random };
}

function windowSql(window) {
  return {
    range: `[RANGE ${window.range}ms]`,
    slide: `[RANGE ${window.range}ms SLIDE ${window.slide}ms]`,
    rows: `[ROWS ${window.count}]`,
    latest: '[LATEST BY k]',
    unbounded: '[UNBOUNDED]',
    now: '[NOW]',
  }[window.kind];
}

function sqlOf({ shape, tables, wrapped, grouped, least, limit }, where) {
  const from = tables.map(({ stream, window, outer, onSql }, index) => {
    const source = `${stream} ${windowSql(window)}`;
    const table = `${wrapped[index] ? `(SELECT id, k, v, s FROM ${source})` : source} t${index}`;
    return index === 0 ? table : `${outer ? 'LEFT ' : ''}JOIN ${table} ON ${onSql}`;
  });
  const body = `FROM ${from.join(' ')} WHERE ${where}`;
  const last = `t${tables.length - 1}`;
  const ids = tables.map((_, index) => `t${index}.id AS id${index}`).join(', ');

  if (shape === 'plain') return `SELECT ${ids} ${body}`;
  if (shape === 'distinct') return `SELECT DISTINCT t0.k, ${last}.s ${body}`;
  if (shape === 'top') {
    const ties = tables.map((_, index) => `id${index}`).join(', ');
    return `SELECT ${ids} ${body} ORDER BY ${last}.v DESC, ${ties} LIMIT ${limit}`;
  }

  const columns = [
    ...(shape === 'slide' ? ['window_start', 'window_end'] : []),
    ...(grouped ? ['t0.k'] : []),
    `count(*) AS n, count(DISTINCT ${last}.s) AS kinds, sum(${last}.v) AS total`,
    `avg(${last}.v) AS mean, min(${last}.v) AS low, max(${last}.s) AS high`,
  ];
  return `SELECT ${columns} ${body} ${grouped ? 'GROUP BY t0.k' : ''} HAVING count(*) >= ${least}`;
}

/** Cuts the arrivals into runs of one stream each, at random places. */
export function pushesOf(arrivals, random, stickiness = 0.7) {
  const pushes = [];
  for (const row of arrivals) {
    const last = pushes.at(-1);
    if (last?.stream === row.stream && random() < stickiness) last.rows.push(row);
    else pushes.push({ stream: row.stream, rows: [row] });
  }
  return pushes;
}

/** Pushes with idle marks, promises and late rows among them. */
export function unrulyCalls({ arrivals, random }) {
  return pushesOf(arrivals, random).flatMap(({ stream, rows }) => {
    const calls = [(query) => query.push(stream, rows)];
    const stray = { ...rows[0], time: rows[0].time + (random() < 0.7 ? -15 : 1e9) };
    if (random() < 0.1) calls.push((query) => query.push(stream, [stray]));
    if (random() < 0.1) calls.push((query) => query.idle(stream));
    if (random() < 0.05) calls.push((query) => query.advance(stream, rows[0].time + 2));
    return calls;
  });
}
