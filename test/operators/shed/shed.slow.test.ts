import { describe, expect, test } from 'vitest';
import {
  oneOffKeys,
  repeatingKeys,
  resultsAtRandom,
  resultsUnder,
} from '../../../bench/shedding/eviction.ts';
import { optimalityOf } from '../../../bench/shedding/greedy.ts';
import {
  CheckedJoin,
  equalsOracleUnconstrained,
  gainsOf,
  LAGGED,
} from '../../../bench/shedding/harvesting.ts';
import { arrivalsOf, serve } from '../../../bench/shedding/lagged-streams.ts';
import { VirtualSpillDisk } from '../../../sim/world/virtual-spill-disk.ts';
import { EvictionIndex } from '../../../src/operators/shed/eviction-index.ts';
import { pick, seededRandom } from '../../../src/runtime/random.ts';
import { applied, multiset, queryOf, restored, stateOf, timed } from '../../support/streams.ts';
import { answerOf, isChangelog } from '../oracle.ts';
import { pushesOf, randomCase, unrulyCalls } from '../random-queries.ts';

const EVICTIONS = ['auto', 'oldest', 'pattern', 'frequency'];

const shedding = (sql, options) =>
  queryOf(sql, { overflow: 'shed', disk: new VirtualSpillDisk(), ...options });
const joinOf = (query) => query.statistics().plan.inputs[0];

describe('random queries under overflow: shed', () => {
  test('equal the oracle while nothing is short', () => {
    for (let seed = 0; seed < 300; seed++) {
      const { query: shape, sql, arrivals, streams, random } = randomCase(seed);
      const query = shedding(sql, { streams, eviction: pick(random, EVICTIONS) });
      const output = pushesOf(arrivals, random).flatMap(({ stream, rows }) => {
        query.throttle(0.99);
        return query.push(stream, rows);
      });
      expect(applied([...output, ...query.end()]), sql).toEqual(
        multiset(answerOf(shape, arrivals)),
      );
      expect(query.exact).toBe(true);
    }
  });

  test('give part of what an inner join would, once each, and say when it is not all', () => {
    let shortened = 0;
    for (let seed = 0; seed < 600; seed++) {
      const { query: shape, sql, arrivals, streams, random } = randomCase(seed, { rows: 80 });
      if (shape.shape !== 'plain' || isChangelog(shape) || shape.tables.some(({ outer }) => outer))
        continue;

      const query = shedding(sql, { streams, eviction: pick(random, EVICTIONS) });
      query.allow(2000);
      let wasExact = true;
      const note = (rows) => {
        wasExact &&= query.exact;
        return rows;
      };
      const output = pushesOf(arrivals, random).flatMap(({ stream, rows }) =>
        note(query.push(stream, rows)),
      );
      const given = multiset([...output, ...note(query.end())]);

      const whole = new Set(multiset(answerOf(shape, arrivals)));
      expect(
        given.filter((row) => !whole.delete(row)),
        sql,
      ).toEqual([]);
      if (whole.size > 0) shortened++;
      if (whole.size > 0) expect(wasExact, sql).toBe(false);
    }
    expect(shortened).toBeGreaterThan(15);
  });

  test('evict the same rows after an export and import at any point', () => {
    for (let seed = 0; seed < 80; seed++) {
      const example = randomCase(seed, { rows: 60 });
      const options = {
        streams: example.streams,
        eviction: EVICTIONS[seed % 4],
        uniqueKeys: seed % 5 === 0,
      };
      const calls = [(query) => query.allow(4000), ...unrulyCalls(example)];
      expectSameAfterMoves(() => shedding(example.sql, options), calls, example.random, 0.15);
    }
  });
});

function expectSameAfterMoves(fresh, calls, random, chance) {
  const steady = fresh();
  let moved = fresh();
  for (const call of calls) {
    if (random() < chance) {
      const state = JSON.parse(JSON.stringify(stateOf(moved)));
      moved = fresh();
      restored(moved, state);
    }
    expect(JSON.stringify([call(moved), moved.statistics()])).toBe(
      JSON.stringify([call(steady), steady.statistics()]),
    );
  }
  return steady.statistics();
}

describe('eviction', () => {
  test("takes the pattern with the least yield, but first a row that has met all others (the paper's figure 3)", () => {
    const index = new EvictionIndex(3, 'pattern');
    index.loadYields([
      [1, 0b010, 30, 12],
      [1, 0b110, 10, 8],
      [1, 0b011, 20, 2],
      [1, 0b111, 7, 7],
    ]);
    for (const [id, bits] of [0b010, 0b110, 0b011, 0b011, 0b111].entries())
      index.enter(1, id, id, bits);

    const victims = Array.from({ length: 5 }, () => {
      const victim = index.victim(1);
      index.remove(1, victim);
      return victim;
    });
    expect(victims).toEqual([4, 2, 3, 0, 1]);
  });

  test('by frequency takes the oldest row of the rarest key', () => {
    const index = new EvictionIndex(2, 'frequency');
    for (const [id, key] of ['x', 'y', 'z', 'x', 'w'].entries()) index.arrive(0, id, key);
    index.arrive(1, 0, 'y');
    expect(index.victim(0)).toBe(2);
    index.remove(1, 0);
    expect(index.victim(0)).toBe(1);
  });

  test('by pattern gives far more than random eviction where orders of arrival are skewed', () => {
    const total = (resultsOf) =>
      [1, 2, 3].reduce((sum, seed) => sum + resultsOf(oneOffKeys(seed, 2, 400)), 0);
    expect(total((keys) => resultsUnder(keys, { eviction: 'pattern' }, 1500))).toBeGreaterThan(
      1.5 * total((keys) => resultsAtRandom(keys, seededRandom(1))),
    );
  });

  test('turns by itself to frequency where keys repeat', () => {
    const workload = repeatingKeys(1, 160);
    const [oldest, frequency, auto] = ['oldest', 'frequency', 'auto'].map((eviction) =>
      resultsUnder(workload, { eviction }, 1500),
    );
    expect(frequency).toBeGreaterThan(2 * oldest);
    expect(auto).toBeGreaterThan(0.9 * frequency);
  });

  test('changes its policy at the same row after an export and import', () => {
    const { sightings } = repeatingKeys(2, 40);
    const calls = sightings.map(
      ({ stream, time, key }) =>
        (query) =>
          query.push(stream ? 'a' : 'b', [{ time, data: { k: key, note: 'x'.repeat(999) } }])
            .length,
    );
    const fresh = () =>
      shedding('SELECT a.k FROM a [RANGE 1m] JOIN b [RANGE 1m] ON a.k = b.k', {
        memoryBytes: 60_000,
      });
    expect(expectSameAfterMoves(fresh, calls, seededRandom(1), 0.02).plan.inputs[0].eviction).toBe(
      'frequency',
    );
  });

  test('frees matched rows at no loss if keys are declared unique', () => {
    const query = shedding('SELECT a.k FROM a JOIN b ON a.k = b.k', {
      uniqueKeys: true,
      memoryBytes: 4096,
    });
    for (let k = 0; k < 100; k++) {
      query.push('a', timed({ k }));
      expect(query.push('b', timed({ k }))).toEqual([{ k }]);
    }
    expect(query.statistics()).toMatchObject({ stateBytes: 0, evictedRows: 0, exact: true });
  });

  test('spares a small table, and results are exact again once the evicted rows would have expired', () => {
    const query = shedding('SELECT a.k FROM a [RANGE 1s] JOIN b [RANGE 1s] ON a.k = b.k', {
      memoryBytes: 20_000,
    });
    query.push('b', timed({ k: 'rare', t: 0 }));
    query.push('a', timed(...Array.from({ length: 500 }, (_, k) => ({ k, t: 1 }))));
    expect(query.push('a', timed({ k: 'rare', t: 2 }))).toEqual([{ k: 'rare' }]);
    expect(query.exact).toBe(false);

    for (const stream of ['a', 'b']) query.advance(stream, 1002);
    query.push('a', timed({ k: 1, t: 1002 }));
    expect(query.exact).toBe(true);
  });

  test('leaves a left join exact, by spilling it', () => {
    const query = shedding('SELECT a.k FROM a [RANGE 1s] LEFT JOIN b [RANGE 1s] ON a.k = b.k', {
      memoryBytes: 20_000,
    });
    for (let t = 0; t < 500; t++)
      for (const stream of ['a', 'b']) query.push(stream, timed({ k: stream + t, t }));
    expect(query.statistics()).toMatchObject({ evictedRows: 0, exact: true });
    expect(query.end()).toHaveLength(500);
  });
});

describe('window harvesting', () => {
  const lagged = { seed: 1, rate: 50, seconds: 60, deviations: [2, 2, 25], leadsAt: () => LAGGED };

  test('equals the oracle while the join keeps up', () => {
    expect(equalsOracleUnconstrained(1)).toBe(true);
  });

  test('gives twice the results of random dropping, and again after the lags have changed', () => {
    const leadsAt = (second) => (second < 40 ? LAGGED : [15, 10, 0]);
    const gains = gainsOf({ ...lagged, seconds: 80, leadsAt }, [
      [20, 40],
      [60, 80],
    ]);
    expect(Math.min(...gains)).toBeGreaterThan(2);
  });

  test('learns the lags, and backs off to exact results after the burst', () => {
    const arrivals = arrivalsOf({ ...lagged, deviations: [2, 2, 2] });
    const join = new CheckedJoin(arrivals);
    serve(
      arrivals.filter(({ time }) => time < 30_000),
      join,
      100_000,
    );

    const lags = Object.fromEntries(
      joinOf(join.query).joined[0].probes.map(({ table, lagMs }) => [table, lagMs]),
    );
    expect(Math.abs(lags.b - 5000)).toBeLessThanOrEqual(500);
    expect(Math.abs(lags.c - 15_000)).toBeLessThanOrEqual(500);
    expect(join.query.statistics().throttle).toBeLessThan(0.5);
    expect(join.query.exact).toBe(false);

    serve(
      arrivals.filter(({ time, id }) => time >= 30_000 && id % 10 === 0),
      join,
      1e7,
    );
    expect(join.query.statistics()).toMatchObject({ throttle: 1, exact: true });
  });

  test('plans greedily within 2% of an exhaustive search', () => {
    expect(Math.min(...optimalityOf(1, 40, [0.1, 0.3, 0.6]))).toBeGreaterThan(0.98);
  });

  test.each([
    'a [RANGE 2s] JOIN b [RANGE 1s] ON a.k % 97 = (a.k + b.k) % 89',
    'a [ROWS 150] JOIN b ON (a.k + b.k) % 50 = 0',
    'a [NOW] JOIN b [RANGE 3s] ON a.k < b.k + 100',
    'a [RANGE 2s] JOIN b [RANGE 2s] ON a.k = b.k JOIN b [RANGE 2s] c ON (a.k + c.k) % 70 = 0',
  ])('of %s gives true results once, and the same ones after an export and import', (from) => {
    const sql = `SELECT * FROM ${from}`;
    const random = seededRandom(1);
    const calls = Array.from({ length: 80 }, (_, step) => {
      const rows = timed(
        ...Array.from({ length: 10 }, (_, at) => ({
          id: 10 * step + at,
          k: Math.floor(random() * 300),
          t: 25 * step + Math.floor(random() * 60),
        })),
      );
      return (query) => {
        if (step % 4 === 0) query.throttle(step < 70 ? 1.5 : 0.1);
        return query.push(step % 2 ? 'a' : 'b', rows);
      };
    });
    const options = { streams: { a: { latenessMs: 100 }, b: { latenessMs: 100 } } };
    const outputOf = (query) => multiset([...calls.flatMap((call) => call(query)), ...query.end()]);

    const whole = new Set(outputOf(queryOf(sql, options)));
    expect(outputOf(shedding(sql, options)).filter((row) => !whole.delete(row))).toEqual([]);
    expect(whole.size).toBeGreaterThan(0);
    expect(
      expectSameAfterMoves(() => shedding(sql, options), calls, random, 0.2).throttledRows,
    ).toBeGreaterThan(0);
  });

  test('leaves alone a join whose scans are too short to be its trouble', () => {
    const query = shedding('SELECT 1 FROM a [ROWS 9] JOIN b [ROWS 9] ON a.k <> b.k');
    for (let t = 0; t < 50; t++) {
      for (const stream of ['a', 'b']) query.push(stream, timed({ k: t, t }));
      query.throttle(10);
    }
    expect(query.statistics()).toMatchObject({ throttle: 1, exact: true });
  });
});
