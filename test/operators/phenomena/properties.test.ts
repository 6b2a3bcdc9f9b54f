import { expect, test } from 'vitest';
import { seededRandom } from '../../../src/runtime/random.ts';
import { expectSameAcrossRestarts, piecesChangedBy } from '../../support/restarts.ts';
import { queryOf, timed } from '../../support/streams.ts';
import { eventsOf } from './oracle.ts';

const PREFERENCES = ['widespread', 'confined', 'persistent', 'intermittent', 'old', 'new'];

const sqlOf = ({ persistency, spread, spanMs }) =>
  `SELECT * FROM PHENOMENA(s, source => id, value => v,
     persistency => ${persistency}, spread => ${spread}, span => ${spanMs}ms)`;

/** Few instants and few values, so that ties are common. Sources retire, and new ones join. */
function sceneOf(seed, values = 3) {
  const random = seededRandom(seed);
  const below = (bound) => Math.floor(random() * bound);
  const pattern = { persistency: 1 + below(3), spread: 1 + below(4), spanMs: 5 + below(30) };

  let t = 1000;
  const readings = Array.from({ length: 300 }, (_, index) => {
    t += random() < 0.01 ? 60 : below(4) === 0 ? below(4) : 0;
    const id = random() < 0.03 ? null : below(6) + Math.floor(index / 40);
    return { t, id, v: random() < 0.03 ? null : below(values) };
  });

  const end = t + below(2 * pattern.spanMs);
  const calls = [];
  for (let start = 0; start < readings.length; ) {
    const rows = timed(...readings.slice(start, start + 1 + below(12)));
    calls.push((query) => query.push('s', rows));
    start += rows.length;
    const next = readings[start]?.t ?? end;
    if (next === end || random() < 0.3) calls.push((query) => query.advance('s', next));
  }
  return { random, pattern, readings, calls, end };
}

test('events equal a full recount at every step', () => {
  const kinds = new Set();
  for (let seed = 1; seed <= 60; seed++) {
    const { pattern, readings, calls, end } = sceneOf(seed);
    const query = queryOf(sqlOf(pattern), { overflow: seed % 2 ? 'shed' : 'fail' });
    const events = [...calls.flatMap((call) => call(query)), ...query.end()];

    expect(events, `seed ${seed}`).toEqual(eventsOf(readings, pattern, end));
    expect(query.exact).toBe(true);
    for (const { event } of events) kinds.add(event);
  }
  expect([...kinds].sort()).toEqual(['appear', 'change', 'vanish']);
});

test.each([undefined, ...PREFERENCES])('saving and loading changes nothing (prefer %s)', (kind) => {
  let shed = 0;
  for (let seed = 1; seed <= 8; seed++) {
    const { random, pattern, calls } = sceneOf(seed, 6);
    const options = kind ? { overflow: 'shed', memoryBytes: 14_000, preference: kind } : {};
    const query = expectSameAcrossRestarts(sqlOf(pattern), options, calls, random);
    shed += query.statistics().evictedRows;
  }
  expect(shed > 0).toBe(kind !== undefined);
});

test('shedding keeps its memory, names no false member, and never hides a loss', () => {
  let inexactCalls = 0;
  for (let seed = 1; seed <= 36; seed++) {
    const { pattern, readings, calls, end } = sceneOf(seed, 6);
    const options = { overflow: 'shed', memoryBytes: 14_000, preference: PREFERENCES[seed % 6] };
    const [query, whole] = [queryOf(sqlOf(pattern), options), queryOf(sqlOf(pattern))];
    const present = new Set();

    for (const call of calls) {
      const [events, expected] = [call(query), call(whole)];
      expect(query.bytes).toBeLessThanOrEqual(14_000);
      if (query.exact) expect(events).toEqual(expected);
      else inexactCalls++;

      for (const { event, value, sources, time } of events) {
        expect(present.has(value)).toBe(event !== 'appear');
        if (event === 'vanish') present.delete(value);
        else present.add(value);

        const ageOf = ({ t }) => Date.parse(time) - t;
        const recent = readings.filter((one) => ageOf(one) >= 0 && ageOf(one) <= pattern.spanMs);
        const counts = sources.map((id) => recent.filter((r) => r.id === id && r.v === value));
        expect(counts.every(({ length }) => length >= pattern.persistency)).toBe(true);
      }
    }

    query.advance('s', end + 1000);
    query.advance('s', end + 1001);
    expect({ exact: query.exact, bytes: query.bytes }).toEqual({ exact: true, bytes: 0 });
  }
  expect(inexactCalls).toBeGreaterThan(100);
});

test('a new reading leaves the pieces of older ones as they were', () => {
  const query = queryOf(sqlOf({ persistency: 3, spread: 5, spanMs: 10_000 }));
  query.push('s', timed(...Array.from({ length: 5000 }, (_, t) => ({ t, id: t, v: t % 50 }))));

  const changed = piecesChangedBy(query, () => query.push('s', timed({ t: 5000, id: 0, v: 1 })));
  expect(changed.filter((name) => name.includes('readings'))).toEqual(['stage1/readings/4']);
});
