// The hash and ordered indexes of a RowLog. Each links a key to its newest row, and each row to the
// one before it. Expiry costs nothing, since a chain simply ends where the log now starts.
import type { Key } from '../../values/value.ts';
import { hashOfKey, isInteger32 } from '../collections/keys.ts';
import type { Tuple } from '../operator.ts';
import { forEachBetween, numberTree, pointOf } from './number-tree.ts';
import type { HashKey, OrderedKey } from './store.ts';

/** The positions that the log holds. */
interface LogRange {
  readonly start: number;
  readonly end: number;
}

/** A window sees the positions from `head` up to `tail`. */
export interface VisibleRange {
  readonly head: number;
  readonly tail: number;
}

type Indexed = { readonly tuple: Tuple };

const NONE = -1;

/** A row without a key is in no chain. */
const UNLINKED = -1;

/** Heads count from an origin to fit in 32 bits. It advances after this many laps of the ring. */
const ORIGIN_MAX_TURNS = 64;

/** One chain for each bucket of hashes, with as many buckets as the log's ring has places. */
export class HashChains {
  readonly key: HashKey;

  readonly #log: LogRange;
  #mask = 0;
  /** A position at the start of the ring. */
  #origin = 0;
  #heads = new Int32Array();
  /** For each row, side by side to share a cache line: its hash, and the gap to the row before it. */
  #links = new Int32Array();
  #hasOnlyIntegers = true;

  constructor(key: HashKey, log: LogRange, rows: number) {
    this.key = key;
    this.#log = log;
    this.#clear(rows);
  }

  /** Whether a row that was found by the key's hash has the key. */
  confirms(key: Key, tuple: Tuple): boolean {
    return (this.#hasOnlyIntegers && isInteger32(key)) || this.key.keyOf(tuple) === key;
  }

  /** Call it for all rows of the log, in order. Hashing them first lets the linking run unhindered. */
  addAll(first: number, rows: readonly Indexed[]): void {
    const links = this.#links;
    const mask = this.#mask;
    const { keyOf } = this.key;

    for (let at = 0; at < rows.length; at++) {
      const key = keyOf(rows[at]?.tuple ?? []);
      const ringIndex = 2 * ((first + at) & mask);
      links[ringIndex] = key === null ? 0 : hashOfKey(key);
      links[ringIndex + 1] = key === null ? UNLINKED : 0;
      if (key !== null && !isInteger32(key)) this.#hasOnlyIntegers = false;
    }

    if (first - this.#origin > ORIGIN_MAX_TURNS * mask) this.resize(mask + 1);
    else this.#link(first, first + rows.length);
  }

  #link(from: number, to: number): void {
    const heads = this.#heads;
    const links = this.#links;
    const mask = this.#mask;

    for (let offset = from - this.#origin, end = to - this.#origin; offset < end; offset++) {
      const at = 2 * (offset & mask);
      if (links[at + 1] === UNLINKED) continue;

      const bucket = (links[at] ?? 0) & mask;
      links[at + 1] = offset - (heads[bucket] ?? NONE);
      heads[bucket] = offset;
    }
  }

  /** Adds the rows with this hash that the reader sees to a list of `count`. Returns its new length. */
  find(hash: number, { head, tail }: VisibleRange, found: number[], count: number): number {
    const links = this.#links;
    const mask = this.#mask;
    const origin = this.#origin;

    let length = count;
    for (let offset = this.#heads[hash & mask] ?? NONE; offset >= head - origin; ) {
      const at = 2 * (offset & mask);
      if (links[at] === hash && offset < tail - origin) found[length++] = origin + offset;
      offset -= links[at + 1] ?? offset;
    }
    if (length > count + 1) reverse(found, count, length);
    return length;
  }

  resize(rows: number): void {
    const [links, mask] = [this.#links, this.#mask];
    this.#clear(rows);

    const { start, end } = this.#log;
    for (let at = 2 * start; at < 2 * end; at++) {
      this.#links[at & (2 * rows - 1)] = links[at & (2 * mask + 1)] ?? 0;
    }
    this.#link(start, end);
  }

  #clear(rows: number): void {
    this.#mask = rows - 1;
    this.#origin = this.#log.start - (this.#log.start & this.#mask);
    this.#heads = new Int32Array(rows).fill(NONE);
    this.#links = new Int32Array(2 * rows);
  }
}

/** One chain for each number. */
export class OrderedChains {
  readonly key: OrderedKey;

  readonly #log: LogRange;
  #heads = numberTree<number>();
  /** For each row, how far back the one before it is, or 0. */
  #gaps: Int32Array;

  constructor(key: OrderedKey, log: LogRange, rows: number) {
    this.key = key;
    this.#log = log;
    this.#gaps = new Int32Array(rows);
  }

  /** Call it for all rows of the log, in order. */
  addAll(first: number, rows: readonly Indexed[]): void {
    for (const [at, { tuple }] of rows.entries()) this.#add(first + at, tuple);
  }

  #add(position: number, tuple: Tuple): void {
    const point = pointOf(this.key.keyOf(tuple));
    if (point === null) return;

    const before = this.#heads.get(point) ?? NONE;
    this.#gaps[position & (this.#gaps.length - 1)] =
      before < this.#log.start ? 0 : position - before;
    this.#heads.set(point, position);
    if (this.#heads.size > 1.5 * this.#gaps.length) this.#sweep();
  }

  /** Lists the rows in the range that the reader sees, by number, and returns how many there are. */
  find(low: number, high: number, { head, tail }: VisibleRange, found: number[]): number {
    const gaps = this.#gaps;
    let count = 0;
    forEachBetween(this.#heads, low, high, (newest) => {
      const first = count;
      for (let position = newest; position >= head; ) {
        if (position < tail) found[count++] = position;
        position -= gaps[position & (gaps.length - 1)] || Number.POSITIVE_INFINITY;
      }
      reverse(found, first, count);
    });
    return count;
  }

  resize(rows: number): void {
    const gaps = this.#gaps;
    this.#gaps = new Int32Array(rows);
    for (let at = this.#log.start; at < this.#log.end; at++) {
      this.#gaps[at & (rows - 1)] = gaps[at & (gaps.length - 1)] ?? 0;
    }
    if (rows < gaps.length) this.#sweep();
  }

  /** Forgets the numbers whose rows have all gone. */
  #sweep(): void {
    const live = numberTree<number>();
    this.#heads.forEach((position, point) => {
      if (position >= this.#log.start) live.set(point, position);
    });
    this.#heads = live;
  }
}

/** A chain runs from new to old, and rows are visited from old to new. */
function reverse(items: number[], from: number, to: number): void {
  for (let low = from, high = to - 1; low < high; low++, high--) {
    const item = items[low] ?? NONE;
    items[low] = items[high] ?? NONE;
    items[high] = item;
  }
}
