// A window in memory. It shares a log with other windows for as long as it gets the same rows,
// and takes a copy when it does not, so sharing can never change what a query sees.
import type { Key, ValueObject } from '../../values/value.ts';
import { hashOfKey } from '../collections/keys.ts';
import type { Pieces } from '../operator.ts';
import { type Reader, RowLog } from './row-log.ts';
import { loadRows, type SavedRow, saveRows } from './saved-rows.ts';
import type { HashKey, IncomingRow, OrderedKey, Visit, VisitEach, WindowStore } from './store.ts';

/** A log with several readers is trimmed once in this many rows, as each reader must be asked. */
const SHARED_TRIM_ROWS = 64;

/** Scratch space for all windows, since only one at a time is asked for many keys. */
const keyIndexes: number[] = [];
const positions: number[] = [];

/** Rows are visited once so many have been found, while the processor's cache still holds them. */
const FOUND_AT_ONCE = 512;

interface Share {
  readonly log: RowLog;
  release(): void;
}

export class MemoryWindow implements WindowStore, Reader {
  head = 0;
  tail = 0;
  bytes = 0;

  #share: Share | undefined;
  #log = new RowLog(0);
  /** A row's ordinal is its position in the log plus this. */
  #shift = 0;
  /** Scratch space for probes. */
  readonly #found: number[] = [];
  readonly #tuple: (ValueObject | null)[] = [];

  constructor(share?: Share) {
    this.#share = share;
  }

  get size(): number {
    return this.tail - this.head;
  }

  get span(): number {
    return this.size;
  }

  insert(row: IncomingRow): number {
    if (this.#share) this.#align(this.#share.log, row);
    if (this.tail === this.#log.end) this.#log.append(row);

    this.bytes += this.#log.bytesAt(this.tail);
    return this.tail++ + this.#shift;
  }

  slide(rows: readonly IncomingRow[], capacity: number): boolean {
    const isAlone = this.#share
      ? this.#log.readers.size === 1 && this.tail === this.#log.end
      : true;
    if (!isAlone || rows.length > capacity) return false;

    const head = Math.max(this.head, this.tail + rows.length - capacity);
    this.bytes -= this.#log.bytesBetween(this.head, head);
    this.#log.dropBefore(head);
    this.head = head;

    this.bytes += this.#log.appendAll(rows);
    this.tail += rows.length;
    return true;
  }

  /** Joins or leaves the shared log, so that `tail` is at a log's end or at this very row. */
  #align(shared: RowLog, { time, tuple }: IncomingRow): void {
    const isInStep = this.tail === shared.end || shared.holds(this.tail, time, tuple);
    if (this.#log === shared && isInStep) return;

    if (this.size === 0) {
      const position = shared.find(time, tuple);
      this.#shift += this.tail - position;
      [this.head, this.tail, this.#log] = [position, position, shared];
      shared.readers.add(this);
    } else if (this.#log === shared) this.detach();
  }

  detach(): void {
    this.#log.readers.delete(this);
    this.#adopt(this.#rows());
  }

  #rows(): SavedRow[] {
    return Array.from({ length: this.size }, (_, index) => {
      const position = this.head + index;
      return [position + this.#shift, this.#log.timeAt(position), this.#log.tupleAt(position)];
    });
  }

  #adopt(rows: readonly SavedRow[]): void {
    this.#log = new RowLog(this.head);
    for (const [, time, tuple] of rows) this.#log.append({ time, tuple });
  }

  get oldestTime(): number {
    return this.head < this.tail ? this.#log.timeAt(this.head) : Number.POSITIVE_INFINITY;
  }

  dropOldest(visit?: Visit): void {
    const position = this.head++;
    this.bytes -= this.#log.bytesAt(position);
    visit?.(this.#log.timeAt(position), this.#log.tupleAt(position), position + this.#shift);

    if (this.#log.readers.size <= 1) this.#log.dropBefore(this.head);
    else if (this.head % SHARED_TRIM_ROWS === 0) this.#log.trim();
  }

  scan(until: number, visit: Visit): void {
    const stop = until + this.#log.disorderMs;
    for (let position = this.head; position < this.tail; position++) {
      if (this.#log.timeAt(position) > stop) return;
      this.#visit(position, visit);
    }
  }

  equal(index: HashKey, key: Key, visit: Visit): void {
    const log = this.#log;
    const chains = log.hashed(index);
    const count = chains.find(hashOfKey(key), this, this.#found, 0);

    for (let at = 0; at < count; at++) {
      const position = this.#found[at] ?? this.head;
      const tuple = log.tupleAt(position, this.#tuple);
      if (chains.confirms(key, tuple)) visit(log.timeAt(position), tuple, position + this.#shift);
    }
  }

  equalEach(index: HashKey, keys: readonly Key[], visit: VisitEach): void {
    const log = this.#log;
    const chains = log.hashed(index);
    const hashes = keys.map(hashOfKey);

    for (let keyIndex = 0; keyIndex < keys.length; ) {
      let count = 0;
      for (; keyIndex < keys.length && count < FOUND_AT_ONCE; keyIndex++) {
        const length = chains.find(hashes[keyIndex] ?? 0, this, positions, count);
        while (count < length) keyIndexes[count++] = keyIndex;
      }

      log.prefetch(positions, count);
      for (let at = 0; at < count; at++) {
        const position = positions[at] ?? this.head;
        const by = keyIndexes[at] ?? 0;
        const tuple = log.tupleAt(position, this.#tuple);
        if (!chains.confirms(keys[by] ?? null, tuple)) continue;
        visit(by, log.timeAt(position), tuple, position + this.#shift);
      }
    }
  }

  between(index: OrderedKey, low: number, high: number, visit: Visit): void {
    const count = this.#log.ordered(index).find(low, high, this, this.#found);
    for (let at = 0; at < count; at++) this.#visit(this.#found[at] ?? this.head, visit);
  }

  #visit(position: number, visit: Visit): void {
    visit(
      this.#log.timeAt(position),
      this.#log.tupleAt(position, this.#tuple),
      position + this.#shift,
    );
  }

  save(): Pieces {
    return saveRows(this.#rows(), this.tail + this.#shift);
  }

  load(pieces: Pieces): void {
    const { rows, next } = loadRows(pieces);
    [this.head, this.tail] = [next - rows.length, next];
    this.#adopt(rows);
    for (const [position] of rows) this.bytes += this.#log.bytesAt(position);
  }

  close(): void {
    this.#log.readers.delete(this);
    this.#log.trim();
    this.#share?.release();
    this.#share = undefined;
  }
}
