// Indexed rows in their order of arrival, of which one or more windows each see a stretch.
import { SHARED_LAG_MAX_ROWS } from '../limits.ts';
import type { Tuple } from '../operator.ts';
import { type Entry, entryOf } from './entry.ts';
import { Indexes } from './indexes.ts';

/** A window sees the positions from `head` up to `tail`. */
export interface Reader {
  readonly head: number;
  readonly tail: number;
  /** Leaves the log, with a copy of what it sees. */
  detach(): void;
}

const COMPACT_MIN_ROWS = 64;

export class RowLog {
  readonly readers = new Set<Reader>();
  readonly indexes = new Indexes(() => this.slice(this.#start, this.end));

  #entries: Entry[] = [];
  /** The position of `#entries[0]`, and that of the first entry that is not gone. */
  #base: number;
  #start: number;
  #newest = Number.NEGATIVE_INFINITY;
  #disorderMs = 0;
  #lastDisordered = -1;

  constructor(start: number) {
    this.#base = start;
    this.#start = start;
  }

  get end(): number {
    return this.#base + this.#entries.length;
  }

  get size(): number {
    return this.end - this.#start;
  }

  /** No entry is older than an entry before it by more than this. */
  get disorderMs(): number {
    return this.#disorderMs;
  }

  at(position: number): Entry | undefined {
    return this.#entries[position - this.#base];
  }

  slice(from: number, to: number): Entry[] {
    return this.#entries.slice(from - this.#base, to - this.#base);
  }

  holds(position: number, time: number, tuple: Tuple): boolean {
    const entry = this.at(position);
    return entry !== undefined && entry.tuple[0] === tuple[0] && entry.time === time;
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
    const entry = entryOf(this.end, time, tuple);
    this.#entries.push(entry);
    this.indexes.add(entry);

    if (time >= this.#newest) this.#newest = time;
    else {
      this.#disorderMs = Math.max(this.#disorderMs, this.#newest - time);
      this.#lastDisordered = entry.position;
    }
  }

  /** Drops the entries that no reader sees any more. */
  trim(): void {
    let needed = this.end;
    for (const reader of this.readers) {
      if (this.end - reader.tail > SHARED_LAG_MAX_ROWS) reader.detach();
      else needed = Math.min(needed, reader.head);
    }
    this.dropBefore(needed);
  }

  dropBefore(position: number): void {
    for (; this.#start < position; this.#start++) {
      const entry = this.at(this.#start);
      if (entry) this.indexes.remove(entry);
    }
    if (this.#start > this.#lastDisordered) this.#disorderMs = 0;

    const gone = this.#start - this.#base;
    if (gone >= COMPACT_MIN_ROWS && gone >= this.size / 4) {
      this.#entries = this.#entries.slice(gone);
      this.#base = this.#start;
    }
  }
}
