// A window in memory from which any row can be removed, and of which any range can be scanned.
import { z } from 'zod';
import { firstWhere } from '../../runtime/collections.ts';
import type { Key, ValueObject } from '../../values/value.ts';
import { hashOfKey } from '../collections/keys.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { readItems, readPiece, savedTime, segmented, timeSchema } from '../pieces.ts';
import type { VisibleRange } from '../store/chains.ts';
import { RowLog } from '../store/row-log.ts';
import { loadRows, type SavedRow, saveRows } from '../store/saved-rows.ts';
import type { HashKey, IncomingRow, OrderedKey, Visit, WindowStore } from '../store/store.ts';

interface WindowListener {
  entered(ordinal: number, time: number, tuple: Tuple): void;
  left(ordinal: number): void;
}

const COMPACT_MIN_ROWS = 64;

export class SparseWindow implements WindowStore {
  size = 0;
  bytes = 0;
  /** The ordinal of the row to come. */
  next = 0;
  listener: WindowListener | undefined;

  /** Rows that have gone stay in the log, emptied, until they outnumber the others. */
  #log = new RowLog(0);
  #ordinals: number[] = [];
  /** How far the stream had come at each row. Unlike the rows' times, these never go back. */
  #marks: number[] = [];
  #head = 0;
  #mark = Number.NEGATIVE_INFINITY;
  #lastTime: number | undefined;
  /** Scratch space for probes. */
  readonly #found: number[] = [];
  readonly #tuple: (ValueObject | null)[] = [];

  get span(): number {
    return this.next - (this.#ordinals[this.#head] ?? this.next);
  }

  get oldestTime(): number {
    return this.size > 0 ? this.#log.timeAt(this.#head) : Number.POSITIVE_INFINITY;
  }

  insert({ time, tuple }: IncomingRow): number {
    // It takes two rows to move the mark, so that one from the far future does not.
    this.#mark = Math.max(this.#mark, Math.min(time, this.#lastTime ?? Number.MIN_SAFE_INTEGER));
    this.#lastTime = time;

    const ordinal = this.next++;
    this.#append([ordinal, time, tuple], this.#mark);
    this.listener?.entered(ordinal, time, tuple);
    return ordinal;
  }

  #append([ordinal, time, tuple]: SavedRow, mark: number): void {
    this.#log.append({ time, tuple });
    this.bytes += this.#log.bytesAt(this.#ordinals.length);
    this.#ordinals.push(ordinal);
    this.#marks.push(mark);
    this.size++;
  }

  dropOldest(visit?: Visit): void {
    const [ordinal, time, tuple] = this.#rowAt(this.#head);
    this.#removeAt(this.#head);
    visit?.(time, tuple, ordinal);
  }

  /** Takes out a row that is held, and returns its time. */
  remove(ordinal: number): number {
    const position = this.#positionOf(ordinal);
    const time = this.#log.timeAt(position);
    this.#removeAt(position);
    return time;
  }

  #removeAt(position: number): void {
    this.listener?.left(this.#ordinals[position] ?? 0);
    this.bytes -= this.#log.bytesAt(position);
    this.size--;
    this.#log.empty(position);
    this.#head = this.#heldFrom(this.#head);

    if (this.#log.end > 2 * this.size + COMPACT_MIN_ROWS) {
      const held = this.#held();
      this.#adopt(
        held.map((at) => this.#rowAt(at)),
        held.map((at) => this.#marks[at] ?? 0),
      );
    }
  }

  #adopt(rows: readonly SavedRow[], marks: readonly number[]): void {
    [this.#log, this.#ordinals, this.#marks] = [new RowLog(0), [], []];
    [this.#head, this.size, this.bytes] = [0, 0, 0];
    for (const [index, row] of rows.entries()) this.#append(row, marks[index] ?? 0);
  }

  /** The ordinal of the first row that came when the stream had reached `time`. */
  ordinalAt(time: number): number {
    const position = firstWhere(this.#marks, (mark) => mark >= time);
    return this.#ordinals[this.#heldFrom(Math.max(position, this.#head))] ?? this.next;
  }

  /** Visits the rows with ordinals from `from` up to `to`, which need not be whole numbers. */
  scanRange(from: number, to: number, visit: Visit): void {
    const end = this.#positionOf(to);
    for (let at = Math.max(this.#head, this.#positionOf(from)); at < end; at++) {
      this.#visit(at, visit);
    }
  }

  scan(_until: number, visit: Visit): void {
    this.scanRange(0, this.next, visit);
  }

  equal(index: HashKey, key: Key, visit: Visit): void {
    const chains = this.#log.hashed(index);
    this.#visitFound(
      chains.find(hashOfKey(key), this.#visible, this.#found, 0),
      (time, tuple, ordinal) => {
        if (chains.confirms(key, tuple)) visit(time, tuple, ordinal);
      },
    );
  }

  between(index: OrderedKey, low: number, high: number, visit: Visit): void {
    this.#visitFound(this.#log.ordered(index).find(low, high, this.#visible, this.#found), visit);
  }

  get #visible(): VisibleRange {
    return { head: this.#head, tail: this.#log.end };
  }

  #visitFound(count: number, visit: Visit): void {
    for (let at = 0; at < count; at++) this.#visit(this.#found[at] ?? 0, visit);
  }

  #visit(position: number, visit: Visit): void {
    const log = this.#log;
    if (log.bytesAt(position) === 0) return;
    visit(log.timeAt(position), log.tupleAt(position, this.#tuple), this.#ordinals[position] ?? 0);
  }

  #positionOf(ordinal: number): number {
    return firstWhere(this.#ordinals, (own) => own >= ordinal);
  }

  #heldFrom(first: number): number {
    let position = first;
    while (position < this.#log.end && this.#log.bytesAt(position) === 0) position++;
    return position;
  }

  #held(): number[] {
    return [...this.#ordinals.keys()].filter((position) => this.#log.bytesAt(position) > 0);
  }

  #rowAt(position: number): SavedRow {
    return [this.#ordinals[position] ?? 0, this.#log.timeAt(position), this.#log.tupleAt(position)];
  }

  save(): Pieces {
    const held = this.#held();
    return {
      ...saveRows(
        held.map((at) => this.#rowAt(at)),
        this.next,
      ),
      ...segmented(
        'marks',
        held.map((at) => [this.#ordinals[at] ?? 0, this.#marks[at] ?? 0]),
      ),
      mark: [savedTime(this.#mark), this.#lastTime ?? null],
    };
  }

  load(pieces: Pieces): void {
    const { rows, next } = loadRows(pieces);
    const marks = readItems(pieces, 'marks', z.tuple([z.number(), z.number()]));
    this.#adopt(
      rows,
      marks.map(([, mark]) => mark),
    );

    const [mark, lastTime] = readPiece(
      pieces,
      'mark',
      z.tuple([timeSchema, z.number().nullable()]),
    );
    [this.next, this.#mark, this.#lastTime] = [next, mark, lastTime ?? undefined];
  }

  close(): void {}
}
