// Passes each row on, and retracts it when it leaves a RANGE or ROWS window.
import type { Extent } from '../cq/sql/plan.ts';
import { change, type Operator, type Pieces, type Progress, type Row, TIMER } from './operator.ts';
import { capacityOf, rangeOf, type WindowStore } from './store/store.ts';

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

      const evicted = this.#store.size >= this.#capacity ? this.#store.oldest() : undefined;
      if (evicted) {
        this.#store.dropOldest();
        output.push(change(row, -1, evicted.tuple));
      }
      this.#store.insert(row.time, row.tuple);
      output.push(row);
    }

    this.#expire(watermark, output);
    return output;
  }

  #expire(now: number, output: Row[]): void {
    for (let oldest = this.#store.oldest(); oldest; oldest = this.#store.oldest()) {
      const time = oldest.time + this.#rangeMs;
      if (time >= now) return;

      this.#store.dropOldest();
      output.push(change({ time, id: TIMER }, -1, oldest.tuple));
    }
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
