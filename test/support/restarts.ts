// Checks that a query which is saved and loaded again and again acts like one that never is.
import { expect } from 'vitest';
import { queryOf, restored, stateOf } from './streams.ts';

/** Each call is a function of a query. Returns the query that was never loaded. */
export function expectSameAcrossRestarts(sql, options, calls, random) {
  const steady = queryOf(sql, options);
  let restarted = queryOf(sql, options);

  for (const call of calls) {
    expect(JSON.stringify(call(restarted))).toBe(JSON.stringify(call(steady)));
    expect(restarted.exact).toBe(steady.exact);
    if (random() > 0.15) continue;

    const saved = JSON.parse(JSON.stringify(stateOf(restarted)));
    expect(saved).toEqual(JSON.parse(JSON.stringify(stateOf(steady))));
    restarted = queryOf(sql, options);
    restored(restarted, saved);
    expect(restarted.statistics()).toEqual(steady.statistics());
  }
  return steady;
}

/** The names of the pieces that `act` adds or alters. */
export function piecesChangedBy(query, act) {
  const texts = () =>
    new Map(Object.entries(stateOf(query)).map(([name, p]) => [name, JSON.stringify(p)]));
  const before = texts();
  act();
  return [...texts()].filter(([name, text]) => before.get(name) !== text).map(([name]) => name);
}
