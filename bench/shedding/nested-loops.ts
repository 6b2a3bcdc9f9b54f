// The baseline and oracle for GrubJoin: a plain three-way join that shares no code with the engine.
import { seededRandom } from '../../src/runtime/random.ts';
import { type Arrival, type Joiner, type Outcome, serve, WINDOW_MS } from './lagged-streams.ts';

export function areClose(a: number, b: number): boolean {
  return (a - b) * (a - b) <= 1;
}

/** It counts the comparisons of nested loops, for both probe orders, without making them all. */
export class NestedLoops implements Joiner {
  /** For each stream, what probing the next stream first would have cost, and the one after it. */
  readonly costs = [0, 1, 2].map(() => ({ next: 0, last: 0 }));

  readonly #windows: Arrival[][] = [[], [], []];
  readonly #probesNextFirst: readonly boolean[];

  constructor(probesNextFirst: readonly boolean[] = []) {
    this.#probesNextFirst = probesNextFirst;
  }

  take(row: Arrival): Outcome {
    for (const window of this.#windows) {
      while (window[0] && window[0].time < row.time - WINDOW_MS) window.shift();
    }

    const [next = [], last = []] = [1, 2].map((step) => this.#windows[(row.stream + step) % 3]);
    const nearNext = next.filter(({ value }) => areClose(value, row.value));
    const nearLast = last.filter(({ value }) => areClose(value, row.value));
    let results = 0;
    for (const a of nearNext) for (const b of nearLast) if (areClose(a.value, b.value)) results++;
    this.#windows[row.stream]?.push(row);

    const viaNext = next.length + nearNext.length * last.length;
    const viaLast = last.length + nearLast.length * next.length;
    const costs = this.costs[row.stream] ?? { next: 0, last: 0 };
    costs.next += viaNext;
    costs.last += viaLast;
    return { comparisons: this.#probesNextFirst[row.stream] ? viaNext : viaLast, results };
  }
}

/** The whole join, each stream probing in its cheaper order. Costs count once the windows are full. */
export function fullJoin(arrivals: readonly Arrival[]): {
  results: number;
  comparisonsPerSecond: number;
  probesNextFirst: boolean[];
} {
  const join = new NestedLoops();
  let results = 0;
  for (const row of arrivals) {
    if (row.time < WINDOW_MS)
      for (const costs of join.costs) Object.assign(costs, { next: 0, last: 0 });
    results += join.take(row).results;
  }

  const seconds = ((arrivals.at(-1)?.time ?? 0) - WINDOW_MS) / 1000;
  const comparisons = join.costs.reduce((sum, { next, last }) => sum + Math.min(next, last), 0);
  return {
    results,
    comparisonsPerSecond: comparisons / seconds,
    probesNextFirst: join.costs.map(({ next, last }) => next < last),
  };
}

/** The results within a span of seconds when rows are dropped at random, at the best keep rate. */
export function bestRandomDrop(
  arrivals: readonly Arrival[],
  budget: number,
  seed: number,
  [from, to]: readonly [number, number],
): number {
  const random = seededRandom(seed);
  const start = 1000 * from - WINDOW_MS;
  const drawn = arrivals
    .filter(({ time }) => time >= start && time < 1000 * to)
    .map((row) => ({ row: { ...row, time: row.time - start }, draw: random() }));
  const keep = (rate: number): Arrival[] =>
    drawn.flatMap(({ row, draw }) => (draw < rate ? row : []));

  // It is told the best probe orders for this very span.
  const { probesNextFirst } = fullJoin(keep(0.5));
  const totals = Array.from({ length: 31 }, (_, step) =>
    serve(keep(0.3 + 0.02 * step), new NestedLoops(probesNextFirst), budget)
      .slice(WINDOW_MS / 1000)
      .reduce((sum, results) => sum + results, 0),
  );

  const best = Math.max(...totals);
  if (best === totals[0] || best === totals.at(-1))
    throw new Error('The best keep rate is outside the sweep.');
  return best;
}
