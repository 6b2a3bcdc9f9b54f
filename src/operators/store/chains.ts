// An index over a log. It maps a key to its newest row, and each row to the one before it with
// that key. Expiry costs nothing: a chain simply ends where the log now starts.
import type { Key } from '../../cq/sql/values.ts';
import type { Tuple } from '../operator.ts';

type Heads<ChainKey> = {
  readonly size: number;
  get(key: ChainKey): number | undefined;
  set(key: ChainKey, position: number): unknown;
  forEach(visit: (position: number, key: ChainKey) => void): unknown;
};

const SWEEP_MIN_KEYS = 64;

export class Chains<ChainKey extends Key, Table extends Heads<ChainKey>> {
  heads: Table;

  readonly #makeTable: () => Table;
  readonly #keyOf: (tuple: Tuple) => ChainKey | null;
  /** For each row from `#base` on, how far back the one before it is, or 0. */
  #gaps: number[] = [];
  #base: number;

  constructor(makeTable: () => Table, keyOf: (tuple: Tuple) => ChainKey | null, base: number) {
    this.heads = makeTable();
    this.#makeTable = makeTable;
    this.#keyOf = keyOf;
    this.#base = base;
  }

  /** Call it for every row of the log, in order. */
  add(tuple: Tuple): void {
    const position = this.#base + this.#gaps.length;
    const key = this.#keyOf(tuple);
    this.#gaps.push(key === null ? 0 : position - (this.heads.get(key) ?? position));
    if (key !== null) this.heads.set(key, position);
  }

  /** The position of the previous row with the same key, or -1. */
  before(position: number): number {
    const gap = this.#gaps[position - this.#base];
    return gap ? position - gap : -1;
  }

  dropBefore(start: number): void {
    this.#gaps = this.#gaps.slice(start - this.#base);
    this.#base = start;
    if (this.heads.size < SWEEP_MIN_KEYS + 1.5 * this.#gaps.length) return;

    const live = this.#makeTable();
    this.heads.forEach((position, key) => {
      if (position >= start) live.set(key, position);
    });
    this.heads = live;
  }
}
