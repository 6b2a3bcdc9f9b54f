// The baseline and oracle for GrubJoin: a plain three-way join that shares no code with the engine.
import { seededRandom } from '../../src/runtime/random.ts';
import { type Arrival, type Joiner, type Outcome, serve, WINDOW_MS } from './lagged-streams.ts';

export function areClose(a: number, b: number): boolean {
  return (a - b) * (a - b) <= 1;
}

class Window {
  readonly #rows: Arrival[] = [];
  /** The values, oldest first, by their whole part. */
  readonly #values: number[][] = [];

  get size(): number {
    return this.#rows.length;
  }

  add(row: Arrival): void {
    const whole = Math.floor(row.value);
    this.#rows.push(row);
    this.#values[whole] ??= [];
    this.#values[whole].push(row.value);
  }

  expire(before: number): void {
    for (let row = this.#rows[0]; row && row.time < before; row = this.#rows[0]) {
      this.#rows.shift();
      this.#values[Math.floor(row.value)]?.shift();
    }
  }

  near(value: number): number[] {
    const found: number[] = [];
    for (let whole = Math.floor(value) - 1; whole <= value + 1; whole++) {
      for (const other of this.#values[whole] ?? []) if (areClose(other, value)) found.push(other);
    }
    return found;
  }
}

/** It counts the comparisons of nested loops, for both probe orders, without making them all. */
class NestedLoops implements Joiner {
  /** For each stream, what probing the next stream first would have cost, and the one after it. */
  readonly costs = [0, 1, 2].map(() => ({ next: 0, last: 0 }));

  readonly #windows = [new Window(), new Window(), new Window()];
  readonly #probesNextFirst: readonly boolean[];

  constructor(probesNextFirst: readonly boolean[] = []) {
    this.#probesNextFirst = probesNextFirst;
  }

  take(row: Arrival): Outcome {
    for (const window of this.#windows) window.expire(row.time - WINDOW_MS);

    const [own, next, last] = [0, 1, 2].map((step) => this.#windows[(row.stream + step) % 3]);
    if (!own || !next || !last) throw new Error(`There is no stream ${row.stream}.`);

    const [nearNext, nearLast] = [next.near(row.value), last.near(row.value)];
    let results = 0;
    for (const a of nearNext) for (const b of nearLast) if (areClose(a, b)) results++;
    own.add(row);

    const viaNext = next.size + nearNext.length * last.size;
    const viaLast = last.size + nearLast.length * next.size;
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
