// GrubJoin against random dropping, with the same count of comparisons each second.

import { Query } from '../../src/operators/query/query.ts';
import { planQuery } from '../../src/sql/planner.ts';
import {
  type Arrival,
  arrivalsOf,
  type Joiner,
  type Outcome,
  STREAMS,
  serve,
  WINDOW_MS,
  type Workload,
} from './lagged-streams.ts';
import { areClose, bestRandomDrop, fullJoin } from './nested-loops.ts';

/** Written with abs(), the join would use an index and need no shedding. */
const close = (p: string, q: string): string => `(${p}.v - ${q}.v) * (${p}.v - ${q}.v) <= 1`;
const SQL = `SELECT a.id AS a, b.id AS b, c.id AS c FROM a [RANGE 20s], b [RANGE 20s], c [RANGE 20s]
  WHERE ${close('a', 'b')} AND ${close('a', 'c')} AND ${close('b', 'c')}`;

export const LAGGED = [0, 5, 15];
export const ALIGNED = [0, 0, 0];

/** The engine. It throws at a result that the oracle would not give, or that comes twice. */
export class CheckedJoin implements Joiner {
  readonly query = new Query(planQuery(SQL), { overflow: 'shed' });
  readonly #arrivals: readonly Arrival[];
  readonly #seen = new Set<number>();

  constructor(arrivals: readonly Arrival[]) {
    this.#arrivals = arrivals;
  }

  take({ id, stream, time, value }: Arrival): Outcome {
    const before = this.query.comparisons;
    const rows = this.query.push(STREAMS[stream] ?? '', [{ time, data: { id, v: value } }]);

    // A result belongs to its newest member, so one can come twice only within a call.
    this.#seen.clear();
    for (const row of rows) this.#check(id, [row.a, row.b, row.c].map(Number));
    return { comparisons: this.query.comparisons - before, results: rows.length };
  }

  throttle(load: number): void {
    this.query.throttle(load);
  }

  #check(newest: number, ids: readonly number[]): void {
    const [a, b, c] = ids.map((id) => this.#arrivals[id]);
    const name = ids.reduce((sum, id) => sum * this.#arrivals.length + id);
    const isTrue =
      a &&
      b &&
      c &&
      Math.max(...ids) === newest &&
      Math.max(a.time, b.time, c.time) - Math.min(a.time, b.time, c.time) <= WINDOW_MS &&
      areClose(a.value, b.value) &&
      areClose(a.value, c.value) &&
      areClose(b.value, c.value);
    if (!isTrue || this.#seen.has(name)) throw new Error(`The result ${ids} is false or repeated.`);
    this.#seen.add(name);
  }
}

export function equalsOracleUnconstrained(seed: number): boolean {
  const arrivals = arrivalsOf({
    seed,
    rate: 20,
    seconds: 40,
    deviations: [2, 2, 50],
    leadsAt: () => LAGGED,
  });
  const join = new CheckedJoin(arrivals);
  const results = sumOf(serve(arrivals, join, Number.POSITIVE_INFINITY));
  return results > 0 && results === fullJoin(arrivals).results && join.query.exact;
}

/**
 * The budget is what the whole join costs at half the rate, with the paper's default deviations.
 * For each span of seconds, gives the results as a multiple of random dropping's at its best rate.
 */
export function gainsOf(workload: Workload, spans: readonly [number, number][]): number[] {
  const leads = workload.leadsAt(0);
  const half = {
    ...workload,
    rate: workload.rate / 2,
    deviations: [2, 2, 50],
    leadsAt: () => leads,
  };
  const budget = fullJoin(arrivalsOf(half)).comparisonsPerSecond;

  const arrivals = arrivalsOf(workload);
  const harvested = serve(arrivals, new CheckedJoin(arrivals), budget);
  return spans.map(
    (span) =>
      sumOf(harvested.slice(...span)) / bestRandomDrop(arrivals, budget, workload.seed + 1, span),
  );
}

function sumOf(counts: readonly number[]): number {
  return counts.reduce((sum, count) => sum + count, 0);
}
