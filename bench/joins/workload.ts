// The events that every case is given, and the digest by which their answers are compared.
import { seededRandom } from '../../src/runtime/random.ts';

export const EVENTS = 400_000;
const KEYS = 10_000;
export const WINDOW_ROWS = 10_000;
export const BATCH_ROWS = 1000;

/** Two values match in the band join if they are at most this far apart. */
export const BAND = 0.5;
export const SLIDING = { rangeMs: 60_000, slideMs: 10_000, groups: 100 };

const START_MS = Date.UTC(2030, 0, 1);

/** One comes each millisecond. `v` is a multiple of 1/64, so that no sum depends on its order. */
export type Event = { id: number; ts: number; k: number; g: number; v: number };

export interface Batch {
  /** Streams are called a, b and c, and this counts from 0. */
  readonly stream: number;
  readonly events: readonly Event[];
}

export function nameOf(stream: number): string {
  return 'abc'.charAt(stream);
}

/** The streams take turns, a batch each. */
export function batchesOf(streams: number): Batch[] {
  const random = seededRandom(1);
  const below = (bound: number): number => Math.floor(random() * bound);

  return Array.from({ length: EVENTS / BATCH_ROWS }, (_, batch) => ({
    stream: batch % streams,
    events: Array.from({ length: BATCH_ROWS }, (_, index) => {
      const id = batch * BATCH_ROWS + index;
      const [k, g, v] = [below(KEYS), below(SLIDING.groups), below(64 * KEYS) / 64];
      return { id, ts: START_MS + id, k, g, v };
    }),
  }));
}

export function eventsOf(batches: readonly Batch[], stream: number): Event[] {
  return batches.flatMap((batch) => (batch.stream === stream ? batch.events : []));
}

/** Stands for a multiset of results, each of up to three whole numbers, whatever their order. */
export class Digest {
  results = 0;
  #sum = 0;

  add(first: number, second: number, third = 0): void {
    this.results++;
    this.#sum = (this.#sum + scramble(first ^ scramble(second ^ scramble(third)))) | 0;
  }

  /** One group of one window. */
  addGroup(startMs: number, g: number, count: number, sum: number, most: number): void {
    const window = (startMs - START_MS) / SLIDING.slideMs;
    this.add(window * SLIDING.groups + g, count ^ scramble(64 * most), 64 * sum);
  }

  /** A row as SQL gives it: of a join's `a`, `b` and `c`, or of the sliding aggregate. */
  addRow(row: Readonly<Record<string, unknown>>): void {
    if (row.window_start === undefined) this.add(Number(row.a), Number(row.b), Number(row.c ?? 0));
    else {
      const startMs = Date.parse(String(row.window_start));
      this.addGroup(startMs, Number(row.g), Number(row.n), Number(row.total), Number(row.most));
    }
  }

  toString(): string {
    return `${this.results} results, hash ${this.#sum >>> 0}`;
  }
}

function scramble(bits: number): number {
  const spread = Math.imul(bits + 1, 0x9e3779b1);
  return spread ^ (spread >>> 15);
}

export function expectAnswer(who: string, given: string, right: string): void {
  if (given !== right) throw new Error(`${who} gave ${given}, and the oracle ${right}.`);
}
