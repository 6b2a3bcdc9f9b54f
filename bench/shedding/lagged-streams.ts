// GrubJoin's workload (section 6.2), and a processor that makes so many comparisons a second.
import { type Random, seededRandom } from '../../src/runtime/random.ts';

export const STREAMS = ['a', 'b', 'c'];
export const WINDOW_MS = 20_000;

const DOMAIN = 1000;
const PERIOD_SECONDS = 50;
const BUFFER_ROWS = 10;

export interface Arrival {
  readonly id: number;
  readonly stream: number;
  readonly time: number;
  readonly value: number;
}

export interface Workload {
  readonly seed: number;
  /** Rows a second in each stream. */
  readonly rate: number;
  readonly seconds: number;
  /** The paper's κ. */
  readonly deviations: readonly number[];
  /** The paper's τ, in seconds. */
  leadsAt(second: number): readonly number[];
}

export interface Outcome {
  readonly comparisons: number;
  readonly results: number;
}

export interface Joiner {
  take(arrival: Arrival): Outcome;
  /** Called once a second. */
  throttle?(load: number): void;
}

export function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

/** Evenly spaced, in time order. */
export function arrivalsOf({ seed, rate, seconds, deviations, leadsAt }: Workload): Arrival[] {
  const random = seededRandom(seed);
  return Array.from({ length: seconds * rate * STREAMS.length }, (_, id) => {
    const stream = id % STREAMS.length;
    const second = id / STREAMS.length / rate;
    const trend = (DOMAIN / PERIOD_SECONDS) * (second + (leadsAt(second)[stream] ?? 0));
    const value = trend + (deviations[stream] ?? 0) * normal(random);
    return {
      id,
      stream,
      time: Math.floor(1000 * second),
      value: ((value % DOMAIN) + DOMAIN) % DOMAIN,
    };
  });
}

/** The results of each second. A row that finds its stream's buffer full is dropped. */
export function serve(arrivals: readonly Arrival[], joiner: Joiner, budget: number): number[] {
  const results: number[] = [];
  const queue: Arrival[] = [];
  let freeAtMs = 0;
  let tally = { second: 0, offered: 0, taken: 0, busyMs: 0 };

  const workUntil = (nowMs: number): void => {
    for (let row = queue[0]; row && freeAtMs <= nowMs; row = queue[0]) {
      queue.shift();
      const outcome = joiner.take(row);
      const tookMs = (1000 * outcome.comparisons) / budget;
      freeAtMs = Math.max(freeAtMs, row.time) + tookMs;
      tally.taken++;
      tally.busyMs += tookMs;
      results[tally.second] = (results[tally.second] ?? 0) + outcome.results;
    }
  };

  for (const row of arrivals) {
    workUntil(row.time);
    if (row.time >= 1000 * (tally.second + 1)) {
      joiner.throttle?.((tally.busyMs / 1000) * (tally.offered / Math.max(1, tally.taken)));
      tally = { second: tally.second + 1, offered: queue.length, taken: 0, busyMs: 0 };
    }

    tally.offered++;
    if (queue.filter(({ stream }) => stream === row.stream).length < BUFFER_ROWS) queue.push(row);
    workUntil(row.time);
  }
  return results;
}
