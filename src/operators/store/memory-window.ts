// A window in memory. It shares a log with other windows for as long as it gets the same rows,
// and takes a copy when it does not, so sharing can never change what a query sees.
import type { Key } from '../../cq/sql/values.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { type Entry, loadEntries, saveEntries } from './entry.ts';
import { type Reader, RowLog } from './row-log.ts';
import type { HashKey, OrderedKey, Stored, Visit, WindowStore } from './store.ts';

/** A log with several readers is trimmed once in this many rows, as each reader must be asked. */
const SHARED_TRIM_ROWS = 64;

export interface Share {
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

  constructor(share?: Share) {
    this.#share = share;
  }

  get size(): number {
    return this.tail - this.head;
  }

  insert(time: number, tuple: Tuple): number {
    if (this.#share) this.#align(this.#share.log, time, tuple);
    if (this.tail === this.#log.end) this.#log.append(time, tuple);

    this.bytes += this.#log.at(this.tail)?.bytes ?? 0;
    return this.tail++ + this.#shift;
  }

  /** Leaves `tail` at the end of a log, or on this very row. */
  #align(shared: RowLog, time: number, tuple: Tuple): void {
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
    this.#adopt(this.#log.slice(this.head, this.tail));
  }

  #adopt(entries: readonly Entry[]): void {
    this.#log = new RowLog(this.head);
    for (const { time, tuple } of entries) this.#log.append(time, tuple);
  }

  oldest(): Stored | undefined {
    return this.head < this.tail ? this.#log.at(this.head) : undefined;
  }

  dropOldest(): number {
    this.bytes -= this.#log.at(this.head)?.bytes ?? 0;
    const ordinal = this.head++ + this.#shift;

    if (this.#log.readers.size <= 1) this.#log.dropBefore(this.head);
    else if (this.head % SHARED_TRIM_ROWS === 0) this.#log.trim();
    return ordinal;
  }

  scan(until: number, visit: Visit): void {
    const stop = until + this.#log.disorderMs;
    for (let position = this.head; position < this.tail; position++) {
      const entry = this.#log.at(position);
      if (!entry || entry.time > stop) return;
      visit(entry, position + this.#shift);
    }
  }

  equal(index: HashKey, key: Key, until: number, visit: Visit): void {
    this.#visit(this.#log.indexes.equal(index, key), until + this.#log.disorderMs, visit);
  }

  between(index: OrderedKey, low: number, high: number, visit: Visit): void {
    this.#log.indexes.between(index, low, high, (entries) =>
      this.#visit(entries, Number.POSITIVE_INFINITY, visit),
    );
  }

  #visit(entries: readonly Entry[], stop: number, visit: Visit): void {
    for (const entry of entries) {
      if (entry.position < this.head) continue;
      if (entry.position >= this.tail || entry.time > stop) return;
      visit(entry, entry.position + this.#shift);
    }
  }

  save(): Pieces {
    return saveEntries(this.#log.slice(this.head, this.tail), this.#shift, this.tail + this.#shift);
  }

  load(pieces: Pieces): void {
    const { entries, next } = loadEntries(pieces);
    [this.head, this.tail] = [next - entries.length, next];
    this.bytes = entries.reduce((sum, { bytes }) => sum + bytes, 0);
    this.#adopt(entries);
  }

  close(): void {
    this.#log.readers.delete(this);
    this.#log.trim();
    this.#share?.release();
    this.#share = undefined;
  }
}
