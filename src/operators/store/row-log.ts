// Indexed rows in their order of arrival, of which one or more windows each see a stretch. They
// lie in flat arrays, since an object for each row would cost more in cache misses than the join.
import type { ValueObject } from '../../cq/reading.ts';
import type { Key } from '../../cq/sql/values.ts';
import type { SortedMap } from '../../runtime/sorted-map.ts';
import { SHARED_LAG_MAX_ROWS } from '../limits.ts';
import type { Tuple } from '../operator.ts';
import { rowBytesOf } from '../size.ts';
import { Chains } from './chains.ts';
import { numberLine, pointOf } from './number-line.ts';
import type { HashKey, OrderedKey } from './store.ts';

/** A window sees the positions from `head` up to `tail`. */
export interface Reader {
  readonly head: number;
  readonly tail: number;
  readonly bytes: number;
  /** Leaves the log, with a copy of what it sees. */
  detach(): void;
}

type HashChains = Chains<Key, Map<Key, number>>;
type OrderedChains = Chains<number, SortedMap<number, number>>;

const COMPACT_MIN_ROWS = 64;

export class RowLog {
  readonly readers = new Set<Reader>();
  /** No row is older than a row before it by more than this. */
  disorderMs = 0;

  #times: number[] = [];
  #sizes: number[] = [];
  #members: (ValueObject | null)[] = [];
  #width = 1;
  /** The position of the arrays' first row, and that of the first row that is still needed. */
  #base: number;
  #start: number;
  #newest = Number.NEGATIVE_INFINITY;
  #lastDisordered = -1;

  readonly #hashed = new Map<string, HashChains>();
  readonly #ordered = new Map<string, OrderedChains>();
  readonly #indexes: (HashChains | OrderedChains)[] = [];

  constructor(start: number) {
    this.#base = start;
    this.#start = start;
  }

  get end(): number {
    return this.#base + this.#times.length;
  }

  get size(): number {
    return this.end - this.#start;
  }

  timeAt(position: number): number {
    return this.#times[position - this.#base] ?? Number.NaN;
  }

  bytesAt(position: number): number {
    return this.#sizes[position - this.#base] ?? 0;
  }

  tupleAt(position: number, tuple: (ValueObject | null)[] = []): Tuple {
    const first = (position - this.#base) * this.#width;
    for (let at = 0; at < this.#width; at++) tuple[at] = this.#members[first + at] ?? null;
    return tuple;
  }

  /** Only logs of single-member rows are shared. */
  holds(position: number, time: number, tuple: Tuple): boolean {
    return this.#members[position - this.#base] === tuple[0] && this.timeAt(position) === time;
  }

  /** Where another reader has lately put this very row, or else the end. */
  find(time: number, tuple: Tuple): number {
    const from = Math.max(this.#start, this.end - SHARED_LAG_MAX_ROWS);
    for (let position = this.end - 1; position >= from; position--) {
      if (this.holds(position, time, tuple)) return position;
    }
    return this.end;
  }

  append(time: number, tuple: Tuple): void {
    if (time >= this.#newest) this.#newest = time;
    else {
      this.disorderMs = Math.max(this.disorderMs, this.#newest - time);
      this.#lastDisordered = this.end;
    }

    for (const member of tuple) this.#members.push(member);
    this.#width = tuple.length;
    this.#times.push(time);
    this.#sizes.push(rowBytesOf(tuple));
    for (const index of this.#indexes) index.add(tuple);
  }

  /** Lets go of a row's members. It keeps its position, and has no bytes. */
  empty(position: number): void {
    const index = position - this.#base;
    this.#members.fill(null, index * this.#width, (index + 1) * this.#width);
    this.#sizes[index] = 0;
  }

  hashed({ signature, keyOf }: HashKey): HashChains {
    const known = this.#hashed.get(signature);
    if (known) return known;

    const index: HashChains = new Chains(() => new Map(), keyOf, this.#base);
    this.#hashed.set(signature, index);
    this.#fill(index);
    return index;
  }

  ordered({ signature, keyOf }: OrderedKey): OrderedChains {
    const known = this.#ordered.get(signature);
    if (known) return known;

    const index = new Chains(numberLine<number>, (tuple) => pointOf(keyOf(tuple)), this.#base);
    this.#ordered.set(signature, index);
    this.#fill(index);
    return index;
  }

  #fill(index: HashChains | OrderedChains): void {
    for (let position = this.#base; position < this.end; position++)
      index.add(this.tupleAt(position));
    this.#indexes.push(index);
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
    this.#start = position;
    if (position > this.#lastDisordered) this.disorderMs = 0;

    const gone = position - this.#base;
    if (gone < COMPACT_MIN_ROWS || gone < this.size / 4) return;

    this.#times = this.#times.slice(gone);
    this.#sizes = this.#sizes.slice(gone);
    this.#members = this.#members.slice(gone * this.#width);
    this.#base = position;
    for (const index of this.#indexes) index.dropBefore(position);
  }
}
