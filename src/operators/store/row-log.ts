// Indexed rows in their order of arrival, of which one or more windows each see a range. They lie
// in ring buffers of flat arrays, since an object for each row would cost more than the join.
import type { ValueObject } from '../../values/value.ts';
import { rowBytesOf } from '../collections/size.ts';
import { SHARED_LAG_MAX_ROWS } from '../limits.ts';
import type { Tuple } from '../operator.ts';
import { HashChains, OrderedChains, type VisibleRange } from './chains.ts';
import type { HashKey, IncomingRow, OrderedKey } from './store.ts';

export interface Reader extends VisibleRange {
  readonly bytes: number;
  /** Stops sharing the log, and takes a copy of the rows that it sees. */
  detach(): void;
}

/** Every ring's length is a power of two, so a position's place in it is its lowest bits. */
const RING_MIN_ROWS = 8;

export class RowLog {
  readonly readers = new Set<Reader>();
  /** The rows held are those from `start` up to `end`. */
  start = 0;
  end = 0;
  /** No row is older than a row before it by more than this. */
  disorderMs = 0;
  /** Kept only so that the compiler does not leave the reads of `prefetch` out. */
  prefetched = 0;

  #mask = RING_MIN_ROWS - 1;
  #times = new Float64Array(RING_MIN_ROWS);
  #sizes = new Uint32Array(RING_MIN_ROWS);
  /** One ring for each member of a tuple. */
  #members: (ValueObject | null)[][] = [];
  #newest = Number.NEGATIVE_INFINITY;
  #lastDisordered = -1;

  readonly #hashed: HashChains[] = [];
  readonly #ordered: OrderedChains[] = [];

  constructor(start: number) {
    this.start = start;
    this.end = start;
  }

  get size(): number {
    return this.end - this.start;
  }

  timeAt(position: number): number {
    return this.#times[position & this.#mask] ?? Number.NaN;
  }

  bytesAt(position: number): number {
    return this.#sizes[position & this.#mask] ?? 0;
  }

  tupleAt(position: number, tuple: (ValueObject | null)[] = []): Tuple {
    const members = this.#members;
    for (let at = 0; at < members.length; at++) {
      tuple[at] = members[at]?.[position & this.#mask] ?? null;
    }
    return tuple;
  }

  bytesBetween(from: number, to: number): number {
    let sum = 0;
    for (let position = from; position < to; position++) sum += this.bytesAt(position);
    return sum;
  }

  /** Only logs of single-member rows are shared. */
  holds(position: number, time: number, tuple: Tuple): boolean {
    if (position < this.start || position >= this.end) return false;
    return this.#members[0]?.[position & this.#mask] === tuple[0] && this.timeAt(position) === time;
  }

  /** Where another reader has lately put this very row, or else the end. */
  find(time: number, tuple: Tuple): number {
    const from = Math.max(this.start, this.end - SHARED_LAG_MAX_ROWS);
    for (let position = this.end - 1; position >= from; position--) {
      if (this.holds(position, time, tuple)) return position;
    }
    return this.end;
  }

  append(row: IncomingRow): void {
    this.appendAll([row]);
  }

  /** Each part of the log takes all the rows in a loop of its own. Returns their bytes. */
  appendAll(rows: readonly IncomingRow[]): number {
    const first = this.end;
    while (this.size + rows.length > this.#mask + 1) this.#resize(2 * (this.#mask + 1));
    if (this.#members.length === 0)
      this.#members = rows[0]?.tuple.map(() => ringOf(this.#mask + 1)) ?? [];

    const mask = this.#mask;
    for (let member = 0; member < this.#members.length; member++) {
      const ring = this.#members[member] ?? [];
      for (let at = 0; at < rows.length; at++)
        ring[(first + at) & mask] = rows[at]?.tuple[member] ?? null;
    }

    const bytes = this.#record(rows);
    for (const index of this.#hashed) index.addAll(first, rows);
    for (const index of this.#ordered) index.addAll(first, rows);
    return bytes;
  }

  /** Notes the rows' times and sizes, and returns the sum of those. */
  #record(rows: readonly IncomingRow[]): number {
    const times = this.#times;
    const sizes = this.#sizes;
    const mask = this.#mask;
    let newest = this.#newest;
    let position = this.end;
    let sum = 0;

    for (const { time, tuple, bytes = rowBytesOf(tuple) } of rows) {
      if (time >= newest) newest = time;
      else {
        this.disorderMs = Math.max(this.disorderMs, newest - time);
        this.#lastDisordered = position;
      }
      times[position & mask] = time;
      sizes[position++ & mask] = bytes;
      sum += bytes;
    }
    this.#newest = newest;
    this.end = position;
    return sum;
  }

  /** Lets go of a row's members. It keeps its position, and has no bytes. */
  empty(position: number): void {
    const ringIndex = position & this.#mask;
    this.#sizes[ringIndex] = 0;
    for (let at = 0; at < this.#members.length; at++) {
      const ring = this.#members[at];
      if (ring) ring[ringIndex] = null;
    }
  }

  /** Reads these rows in a tight loop, so that the processor waits for many of them at once. */
  prefetch(positions: readonly number[], count: number): void {
    const [ring = []] = this.#members;
    let prefetched = 0;
    for (let at = 0; at < count; at++) {
      const ringIndex = (positions[at] ?? 0) & this.#mask;
      if (ring[ringIndex] && this.#times[ringIndex]) prefetched++;
    }
    this.prefetched = prefetched;
  }

  hashed(key: HashKey): HashChains {
    for (let at = 0; at < this.#hashed.length; at++) {
      const index = this.#hashed[at];
      if (index?.key.signature === key.signature) return index;
    }
    return this.#fill(this.#hashed, new HashChains(key, this, this.#mask + 1));
  }

  ordered(key: OrderedKey): OrderedChains {
    const known = this.#ordered.find((index) => index.key.signature === key.signature);
    return known ?? this.#fill(this.#ordered, new OrderedChains(key, this, this.#mask + 1));
  }

  #fill<Index extends HashChains | OrderedChains>(indexes: Index[], index: Index): Index {
    const rows = Array.from({ length: this.size }, (_, at) => ({
      tuple: this.tupleAt(this.start + at),
    }));
    index.addAll(this.start, rows);
    indexes.push(index);
    return index;
  }

  /** Drops the rows that no reader sees any more. */
  trim(): void {
    let needed = this.end;
    for (const reader of this.readers) {
      if (this.end - reader.tail > SHARED_LAG_MAX_ROWS) reader.detach();
      else needed = Math.min(needed, reader.head);
    }
    this.dropBefore(needed);
  }

  dropBefore(position: number): void {
    const mask = this.#mask;
    for (const ring of this.#members) {
      for (let at = this.start; at < position; at++) ring[at & mask] = null;
    }
    this.start = Math.max(this.start, position);
    if (position > this.#lastDisordered) this.disorderMs = 0;

    const rows = this.#mask + 1;
    if (rows > RING_MIN_ROWS && 4 * this.size < rows) this.#resize(rows / 2);
  }

  #resize(rows: number): void {
    const moved = <Item, Ring extends Record<number, Item>>(from: Ring, to: Ring): Ring => {
      for (let at = this.start; at < this.end; at++) {
        const item = from[at & this.#mask];
        if (item !== undefined) to[at & (rows - 1)] = item;
      }
      return to;
    };

    this.#times = moved(this.#times, new Float64Array(rows));
    this.#sizes = moved(this.#sizes, new Uint32Array(rows));
    this.#members = this.#members.map((ring) => moved(ring, ringOf(rows)));
    this.#mask = rows - 1;
    for (const index of [...this.#hashed, ...this.#ordered]) index.resize(rows);
  }
}

function ringOf(rows: number): (ValueObject | null)[] {
  return new Array(rows).fill(null);
}
