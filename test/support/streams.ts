// Runs stream queries on rows in memory, and reads their results as multisets.

import { Query } from '../../src/operators/query/query.ts';
import { planQuery } from '../../src/sql/planner.ts';

export const queryOf = (sql, options = {}) => new Query(planQuery(sql), options);

/** Rows whose time is their field `t`. */
export const timed = (...rows) => rows.map((data) => ({ time: data.t ?? 0, data }));

/** Everything that the query gives for these streams, each of which is in time order. */
export function resultsOf(sql, streams) {
  const query = queryOf(sql);
  const rows = Object.entries(streams).flatMap(([name, data]) => query.push(name, timed(...data)));
  return [...rows, ...query.end()];
}

/** All of a query's saved state, as one object. */
export function stateOf(query) {
  const { pieces, spilled } = query.snapshot();
  return { ...pieces, ...Object.fromEntries(spilled.map(({ name, read }) => [name, read()])) };
}

export function restored(query, state) {
  Array.from(query.restore(Object.entries(state)));
  return query;
}

export const multiset = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** The answer that a changelog stands for. Retracting a row that is not there is an error. */
export function applied(changes) {
  const answer = [];
  for (const { _op, ...row } of changes) {
    const text = JSON.stringify(row);
    if (_op !== '-') answer.push(text);
    else if (answer.includes(text)) answer.splice(answer.indexOf(text), 1);
    else throw new Error(`${text} was retracted without having been added`);
  }
  return answer.sort();
}
