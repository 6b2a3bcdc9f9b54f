// Passes each row on, and retracts it when it leaves a RANGE or ROWS window.
import type { Extent } from '../../sql/plan/plan.ts';
import {
  change,
  type Operator,
  type Pieces,
  type Progress,
  type Row,
  type Stamp,
  TIMER,
} from '../operator.ts';
import { capacityOf, rangeOf, type WindowStore } from '../store/store.ts';

export class Window implements Operator {
  readonly #store: WindowStore;
  readonly #rangeMs: number;
  readonly #capacity: number;

  constructor(extent: Extent, store: WindowStore) {
    this.#store = store;
    this.#rangeMs = rangeOf(extent);
    this.#capacity = capacityOf(extent);
  }

  get bytes(): number {
    return this.#store.bytes;
  }

  process([rows = []]: readonly (readonly Row[])[], { watermark }: Progress): Row[] {
    const output: Row[] = [];
    for (const row of rows) {
      this.#expire(row.time, output);

      if (this.#store.size >= this.#capacity) this.#retractOldest(row, output);
      this.#store.insert(row);
      output.push(row);
    }

    this.#expire(watermark, output);
    return output;
  }

  #expire(now: number, output: Row[]): void {
    while (this.#store.oldestTime + this.#rangeMs < now) {
      this.#retractOldest({ time: this.#store.oldestTime + this.#rangeMs, id: TIMER }, output);
    }
  }

  #retractOldest(stamp: Stamp, output: Row[]): void {
    this.#store.dropOldest((_time, tuple) => output.push(change(stamp, -1, tuple)));
  }

  save(): Pieces {
    return this.#store.save();
  }

  load(pieces: Pieces): void {
    this.#store.load(pieces);
  }

  close(): void {
    this.#store.close();
  }
}
