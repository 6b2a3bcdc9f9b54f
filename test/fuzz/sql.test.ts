import { describe } from 'vitest';
import { Query } from '../../src/operators/query/query.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { describe as describeNode } from '../../src/sql/plan/describe.ts';
import { nodesOf } from '../../src/sql/plan/plan.ts';
import { planQuery } from '../../src/sql/planner.ts';
import { fuzz } from './fuzz.ts';
import { SQL } from './grammars.ts';

const ROWS = [
  { k: 1, x: 2, s: 'price', t: '2024-02-29T12:00:00Z', o: { a: 1 } },
  { k: 1, x: -1e308, s: '', t: 1e18, o: [1, 'b'] },
  { k: 'one', x: '7', s: '\ud800', t: 'noon', o: null },
  { k: null },
].map((data, index) => ({ time: index * 700, data }));

function explainAndRun(plan) {
  for (const node of nodesOf(plan.root)) describeNode(node, plan);

  try {
    const query = new Query(plan);
    JSON.stringify([plan.streams.map((stream) => query.push(stream, ROWS)), query.end()]);
  } catch (error) {
    // A query that is sound may still meet a limit.
    if (!(error instanceof PeercqError)) throw error;
  }
}

describe('any text gives a result or a clear error', () => {
  fuzz('as a stream query', {
    cases: 600,
    generate: (mutator) => mutator.text(SQL, 'query'),
    read: (sql) => planQuery(sql, ['a', 'b']),
    use: explainAndRun,
  });
});
