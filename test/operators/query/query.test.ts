import { describe, expect, test } from 'vitest';
import { ExactSum } from '../../../src/operators/aggregate/exact-sum.ts';
import { hashOfKey } from '../../../src/operators/collections/keys.ts';
import { MemoryStores } from '../../../src/operators/store/memory-stores.ts';
import { seededRandom } from '../../../src/runtime/random.ts';
import {
  applied,
  multiset,
  queryOf,
  restored,
  resultsOf,
  stateOf,
  timed,
} from '../../support/streams.ts';

const COUNTS = 'SELECT count(*) AS n FROM s [RANGE 10ms SLIDE 10ms]';
const JOIN = 'SELECT a.t AS a, b.t AS b FROM a [RANGE 100ms] JOIN b [RANGE 100ms] ON a.k = b.k';
const YEAR = 365 * 86_400_000;

const at = (...times) => timed(...times.map((t) => ({ t, k: 0 })));
const span = (from, count, fieldsOf = (t) => ({ k: t })) =>
  timed(
    ...Array.from({ length: count }, (_, index) => ({
      t: from + index,
      ...fieldsOf(from + index),
    })),
  );
const joinOf = (query) => query.statistics().plan.inputs[0].joined;

describe('event time', () => {
  test('a window closes once the lateness has passed', () => {
    const query = queryOf(COUNTS, { streams: { s: { latenessMs: 5 } } });
    expect(query.push('s', at(1, 14, 9))).toEqual([]);
    expect(query.push('s', at(15))).toEqual([{ n: 2 }]);
  });

  test('a late row is counted, and results are inexact for as long as it could matter', () => {
    const query = queryOf('SELECT count(*) AS n FROM s [RANGE 20ms SLIDE 10ms]');
    query.push('s', at(1, 12));
    expect(query.exact).toBe(true);

    query.push('s', at(8));
    expect(query.statistics()).toMatchObject({ lateRows: 1, exact: false });
    expect([query.push('s', at(31)), query.exact]).toEqual([[{ n: 2 }, { n: 1 }], false]);
    expect([query.push('s', at(41)), query.exact]).toEqual([[{ n: 1 }], true]);
  });

  test('a row missed by a running total makes it inexact for good', () => {
    const query = queryOf('SELECT count(*) FROM s');
    query.missed(5);
    query.push('s', at(YEAR, YEAR + 1));
    query.push('s', at(YEAR + 2));
    expect(query.exact).toBe(false);
  });

  test('a gap before a filter is owned up to once', () => {
    const query = queryOf('SELECT t FROM s');
    query.missed(5);
    expect([query.push('s', at(6)), query.exact]).toEqual([[{ t: 6 }], false]);
    expect([query.push('s', at(7)), query.exact]).toEqual([[{ t: 7 }], true]);
  });

  test('LIMIT without ORDER BY completes a query', () => {
    const query = queryOf('SELECT t FROM s LIMIT 2');
    expect([query.push('s', at(1)), query.isComplete]).toEqual([[{ t: 1 }], false]);
    expect([query.push('s', at(2, 3)), query.isComplete]).toEqual([[{ t: 2 }], true]);
  });

  test('no row is late where time plays no part', () => {
    expect(resultsOf('SELECT t FROM s', { s: [{ t: 9 }, { t: 8 }, { t: 1 }] })).toHaveLength(3);
  });

  test('an interval join answers at once, whichever stream is ahead', () => {
    const query = queryOf(JOIN);
    query.push('a', at(0, 1000, 2000));
    expect(query.push('b', at(50))).toEqual([{ a: 0, b: 50 }]);
  });

  test('an idle stream stops holding a query back, and counts again once it speaks', () => {
    const query = queryOf('SELECT a.t FROM a [RANGE 5ms] LEFT JOIN b [RANGE 5ms] ON a.k = b.k');
    expect(query.push('a', at(1, 20))).toEqual([]);
    expect(query.idle('b')).toEqual([{ t: 1 }]);

    query.push('b', timed({ t: 21, k: 1 }));
    expect(query.push('a', at(40))).toEqual([]);
    expect(query.advance('b', 30)).toEqual([{ t: 20 }]);
  });

  test.each([0, 1, 2])('a row from the far future, at place %i, makes no other late', (place) => {
    const query = queryOf(COUNTS);
    const times = [1, 2, 3, 11, 12, 25].toSpliced(place, 0, YEAR);
    expect(query.push('s', at(...times))).toEqual([{ n: 3 }, { n: 2 }]);
    expect(query.end()).toEqual([{ n: 1 }, { n: 1 }]);
  });

  test('a far-future row is not believed when its stream falls idle, but a real leap is', () => {
    const query = queryOf(COUNTS);
    query.push('s', at(1, 2, YEAR));
    expect(query.idle('s')).toEqual([]);
    expect(query.push('s', at(3, 2 * YEAR, 2 * YEAR + 1))).toEqual([{ n: 3 }, { n: 1 }]);
  });

  test("a far-future row does not keep a join's window from expiring", () => {
    const query = queryOf(JOIN);
    query.push('a', at(YEAR));
    for (let from = 0; from < 5000; from += 50)
      for (const name of 'ab') query.push(name, span(from, 50));
    expect(joinOf(query)[0].storedRows).toBeLessThan(200);
  });
});

describe('changelogs', () => {
  test('one step retracts before it adds, and a result that stays the same is not repeated', () => {
    const rows = [
      { t: 1, v: 5 },
      { t: 2, v: 3 },
      { t: 20, v: 4 },
    ];
    expect(resultsOf('SELECT max(v) AS v FROM s [RANGE 10ms] HAVING v > 0', { s: rows })).toEqual(
      [
        ['+', 5],
        ['-', 5],
        ['+', 3],
        ['-', 3],
        ['+', 4],
      ].map(([_op, v]) => ({ _op, v })),
    );
  });

  test('an aggregate can be joined and aggregated again', () => {
    const sql = `SELECT count(*) AS above FROM s [LATEST BY k] x,
      (SELECT avg(v) AS mean FROM s [LATEST BY k]) m WHERE x.v > m.mean`;
    const s = [
      [1, 1],
      [2, 2],
      [3, 9],
      [1, 10],
    ].map(([k, v], t) => ({ t, k, v }));
    expect(applied(resultsOf(sql, { s }))).toEqual(multiset([{ above: 2 }]));
  });

  test('the results of a join and of a sliding aggregate can be windowed again', () => {
    const pairs = `SELECT count(*) AS n FROM (${JOIN}) [RANGE 1s SLIDE 1s]`;
    const rowsAt = (...times) => times.map((t) => ({ t, k: 0 }));
    expect(resultsOf(pairs, { a: rowsAt(1, 990), b: rowsAt(2, 3, 1010) })).toEqual([
      { n: 2 },
      { n: 1 },
    ]);

    const peaks = `SELECT max(n) AS n FROM (${COUNTS}) [RANGE 20ms SLIDE 20ms]`;
    expect(resultsOf(peaks, { s: rowsAt(1, 18, 19, 20) })).toEqual([{ n: 2 }, { n: 1 }]);
  });

  test('a sum keeps no trace of the terms that have left', () => {
    const s = [1e20, 0.1, 0.2].map((v, t) => ({ t, v }));
    expect(resultsOf('SELECT sum(v) AS v FROM s [ROWS 1]', { s }).at(-1)).toEqual({
      _op: '+',
      v: 0.2,
    });
  });

  test('a sum is the nearest number to the true one', () => {
    const random = seededRandom(1);
    for (let round = 0; round < 2000; round++) {
      const terms = Array.from(
        { length: 6 },
        () => Math.round(random() * 6 - 3) * 2 ** Math.floor(random() * 120),
      );
      const sum = new ExactSum();
      for (const term of terms) sum.add(term);
      expect(sum.value()).toBe(Number(terms.reduce((total, term) => total + BigInt(term), 0n)));
    }
  });
});

describe('the join', () => {
  test('probes the more selective input first, and follows a change, across imports too', () => {
    const sql = 'SELECT a.t FROM a [NOW], b [ROWS 4], c [ROWS 4] WHERE b.x = a.k AND c.y = a.k + 0';
    let query = queryOf(sql);

    const orderWhen = (from, matches) => {
      for (const [name, count] of Object.entries(matches)) {
        query.push(
          name,
          span(from, 4, (t) => ({ x: Number(t - from >= count), y: Number(t - from >= count) })),
        );
        query.idle(name);
      }
      let results = 0;
      for (let t = from + 10; t < from + 4010; t += 400) {
        results += query.push(
          'a',
          span(t, 400, () => ({ k: 0 })),
        ).length;
        const state = stateOf(query);
        query = queryOf(sql);
        restored(query, state);
      }
      expect(results).toBe(4000 * matches.b * matches.c);
      return joinOf(query)[0].probes.map(({ table }) => table);
    };

    expect(orderWhen(0, { b: 3, c: 1 })).toEqual(['c', 'b']);
    expect(orderWhen(5000, { b: 1, c: 4 })).toEqual(['b', 'c']);
  });

  test.each([
    ['a.v = b.v', 'hash'],
    ['b.v BETWEEN a.v - 1 AND a.v + 1', 'band'],
    ['b.v >= a.v AND b.v < a.v + 0.1', 'band'],
    ['a.v <= b.v - 0.1', 'ordered'],
    ['abs(a.v - b.v) <= 0.3', 'band'],
    ['a.v - b.v > 0.1', 'ordered'],
    ['a.v < b.v', 'ordered'],
    ['abs(a.v - b.v) < 1m', 'band'],
  ])(
    '%s uses the %s index, and finds what a scan finds among values of every type',
    (condition, access) => {
      const values = [
        0.1,
        0.4,
        0.3,
        0.2,
        1,
        '1',
        '1.0',
        '10',
        9,
        1e17,
        1e17 + 16,
        '\0[1]',
        'x',
        '',
        true,
        null,
        [1],
        { a: 1 },
        '2024-01-01',
        '2024-01-01T00:00:00Z',
      ];
      const rowsOf = (list) => list.map((v) => ({ v }));
      const sqlOf = (on) => `SELECT a.v, b.v FROM a JOIN b ON ${on}`;

      expect(joinOf(queryOf(sqlOf(condition)))[0].probes[0].access).toBe(access);

      // A run of plain values is looked up all at once, and the others one by one.
      for (const later of [
        values,
        [0.1, 0.2, 0.3, 0.4, 1, 9, 10, null],
        [1, 2, 3, 9, 10, 'x', true, ''],
      ]) {
        const [stored, probing] = [rowsOf(values), rowsOf(later)];
        for (const streams of [
          { a: stored, b: probing },
          { b: stored, a: probing },
        ]) {
          expect(multiset(resultsOf(sqlOf(condition), streams))).toEqual(
            multiset(resultsOf(sqlOf(`(${condition}) IS TRUE`), streams)),
          );
        }
      }
    },
  );

  test('BETWEEN searches a band from either side', () => {
    const query = queryOf('SELECT a.v FROM a JOIN b ON b.v BETWEEN a.v - 1 AND a.v + 2');
    expect(joinOf(query).map(({ probes }) => [probes[0].access, probes[0].on])).toEqual([
      ['band', 'b.v'],
      ['band', 'a.v'],
    ]);
  });

  test('keys with the same hash do not meet', () => {
    const byHash = new Map();
    let twins = null;
    for (let n = 0; !twins; n++) {
      const key = n % 2 === 0 ? n : n + 0.5 ** 20 * (n % 977) + 0.25;
      if (byHash.has(hashOfKey(key))) twins = [byHash.get(hashOfKey(key)), key];
      byHash.set(hashOfKey(key), key);
    }

    for (const [stored, probing] of [twins, twins.toReversed()]) {
      const streams = { a: [{ k: stored }], b: [...Array(9).fill({ k: probing }), { k: stored }] };
      expect(resultsOf('SELECT b.k FROM a JOIN b ON a.k = b.k', streams)).toEqual([{ k: stored }]);
    }
  });

  test.each(['a.k = b.k', 'abs(a.k - b.k) < 1'])(
    'stays right and level as rows pass through it: %s',
    (on) => {
      const query = queryOf(JOIN.replace('a.k = b.k', on));
      const sizes = new Set();
      let results = 0;
      for (let from = 0; from < 20_000; from += 500) {
        results += query.push('a', span(from, 500)).length;
        results += query.push(
          'b',
          span(from, 500, (t) => ({ k: t - 100 })),
        ).length;
        sizes.add(query.bytes);
      }
      expect([results, sizes.size]).toEqual([19_900, 1]);
    },
  );
});

describe('state', () => {
  test('beyond its memory a query stops, and stays stopped', () => {
    const query = queryOf('SELECT 1 FROM a JOIN b ON a.k = b.k', { memoryBytes: 65_536 });
    expect(() => query.push('a', span(0, 2000))).toThrow('outgrew its memory of 64KB');
    expect(() => query.end()).toThrow('outgrew');
  });

  test.each([
    'SELECT count(*) FROM s [ROWS 20000]',
    'SELECT * FROM s [LATEST BY k]',
    'SELECT k, count(*) FROM s [RANGE 1m SLIDE 1s] GROUP BY k',
  ])('most pieces come out the same in the next checkpoint: %s', (sql) => {
    const query = queryOf(sql);
    const chunks = () => Object.values(stateOf(query)).map((piece) => JSON.stringify(piece));
    query.push('s', span(0, 20_500));
    const before = new Set(chunks());
    query.push('s', span(20_500, 3));

    const fresh = chunks().filter((chunk) => !before.has(chunk));
    expect(fresh.join('').length).toBeLessThan(chunks().join('').length / 8);
  });

  test('state of another plan, or with a piece missing, is refused', () => {
    const query = queryOf(JOIN);
    query.push('a', at(1));
    const state = stateOf(query);
    const partial = Object.fromEntries(
      Object.entries(state).filter(([name]) => !name.includes('rows')),
    );

    expect(() => restored(queryOf(COUNTS), state)).toThrow('another plan');
    expect(() => restored(queryOf(JOIN), partial)).toThrow('missing');
  });

  test('a hundred queries over one source keep one copy of their window, until they close', () => {
    const stores = new MemoryStores();
    const streams = { a: { source: 'orders' }, b: { source: 'payments' } };
    const queries = Array.from({ length: 100 }, (_, n) =>
      queryOf(`SELECT a.t + ${n} AS t FROM a [RANGE 1s] JOIN b [RANGE 1s] ON a.k = b.k`, {
        stores,
        streams,
      }),
    );

    const results = queries.map(() => 0);
    for (let from = 0; from < 3000; from += 500) {
      for (const [name, rows] of [
        ['a', span(from, 500)],
        ['b', span(from, 500)],
      ]) {
        for (const [n, query] of queries.entries()) results[n] += query.push(name, rows).length;
      }
    }
    expect(new Set(results)).toEqual(new Set([3000]));
    expect(stores.sharedRows).toBeGreaterThan(2000);
    expect(stores.sharedRows).toBeLessThan(2200);

    for (const query of queries) query.close();
    expect(stores.sharedRows).toBe(0);
  });

  test('a query that is no longer fed does not pin a shared window', () => {
    const options = { stores: new MemoryStores(), streams: { s: { source: 's' } } };
    const [paused, running] = [0, 1].map(() =>
      queryOf('SELECT sum(t) AS n FROM s [ROWS 2]', options),
    );
    const first = span(0, 2);
    for (const query of [paused, running]) query.push('s', first);
    running.push('s', span(2, 20_000));

    expect(options.stores.sharedRows).toBeLessThan(100);
    expect(paused.push('s', at(7)).at(-1)).toEqual({ _op: '+', n: 8 });
  });
});
