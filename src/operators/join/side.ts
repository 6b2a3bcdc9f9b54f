// One input of a join: its store, how long rows stay there, and its rows of the current batch.
import type { Slot } from '../../sql/expression.ts';
import { type JoinInput, layoutOf } from '../../sql/plan/plan.ts';
import { LEAP_MIN_MS } from '../limits.ts';
import { isBefore, type Pieces, type Row, type Tuple } from '../operator.ts';
import { readPiece, savedTime, timeSchema } from '../pieces.ts';
import { capacityOf, rangeOf, type Visit, type WindowStore } from '../store/store.ts';
import { Table } from '../store/table.ts';

export class Side {
  readonly index: number;
  readonly store: WindowStore | Table;
  readonly layout: readonly Slot[];
  readonly rangeMs: number;
  readonly capacity: number;
  /** A [NOW] input, whose rows probe and are never stored. */
  readonly isMomentary: boolean;
  /** Told of each row that leaves its window. */
  onDeparture: Visit | undefined;
  /** Its rows of the current batch, and how many of them the join has processed. */
  rows: readonly Row[] = [];
  taken = 0;

  /** The store again, unless it is a table. */
  readonly #window: WindowStore | undefined;
  /** The time of the row that came last. */
  #lastTime = Number.NEGATIVE_INFINITY;

  constructor(index: number, input: JoinInput, windowOf: (input: JoinInput) => WindowStore) {
    this.#window = input.window.kind === 'table' ? undefined : windowOf(input);
    this.index = index;
    this.store = this.#window ?? new Table();
    this.layout = layoutOf(input.node);
    this.rangeMs = rangeOf(input.window);
    this.capacity = capacityOf(input.window);
    this.isMomentary = input.window.kind === 'now';
  }

  get isTable(): boolean {
    return this.#window === undefined;
  }

  get next(): Row | undefined {
    return this.taken < this.rows.length ? this.rows[this.taken] : undefined;
  }

  /** The index of its first row that does not come before `other`. */
  endBefore(other: Row): number {
    let at = this.taken;
    while (at < this.rows.length && isBefore(this.rows[at] ?? other, other)) at++;
    return at;
  }

  /** Returns the row's ordinal. */
  insert(row: Row): number {
    this.#lastTime = row.time;
    return this.store.insert(row);
  }

  /** Only for joins that emit nothing when a row leaves its window. */
  insertAll(rows: readonly Row[]): void {
    this.#lastTime = rows.at(-1)?.time ?? this.#lastTime;
    if (this.#window?.slide?.(rows, this.capacity)) return;

    for (const row of rows) {
      this.makeRoom();
      this.store.insert(row);
    }
  }

  /** A full ROWS window gives up its oldest row. */
  makeRoom(): void {
    if (this.#window && this.#window.span >= this.capacity) this.dropOldest();
  }

  dropOldest(): void {
    this.#window?.dropOldest(this.onDeparture);
  }

  /** When its oldest row is due to leave. */
  get deadline(): number {
    return (this.#window?.oldestTime ?? Number.POSITIVE_INFINITY) + this.rangeMs;
  }

  /** Moves an oldest row with a far-future time to the back, where it cannot block expiry. */
  requeueFutureRow(): void {
    const window = this.#window;
    if (!window) return;
    const time = window.oldestTime;
    if (time <= this.#lastTime + LEAP_MIN_MS || window.size === 0) return;

    let future: Tuple = [];
    window.dropOldest((_time, tuple) => {
      future = tuple;
    });
    window.insert({ time, tuple: future });
    this.#lastTime = time;
  }

  save(): Pieces {
    return { last: savedTime(this.#lastTime), ...this.store.save() };
  }

  load(pieces: Pieces): void {
    this.store.load(pieces);
    this.#lastTime = readPiece(pieces, 'last', timeSchema);
  }
}
