// One stream's rows that wait for the watermark, in order of time and then of arrival.
import TinyQueue from 'tinyqueue';
import type { Row } from '../operator.ts';

export interface WaitingRow extends Row {
  /** Its number in arrival order while it waits, and in release order afterwards. */
  id: number;
  readonly bytes: number;
}

/** Rows that have left the front of the queue are cleared away once there are this many. */
const PASSED_MAX_ROWS = 1024;

export class WaitingRows {
  /** Most rows come in order, and need no heap. */
  #queue: (WaitingRow | undefined)[] = [];
  #passed = 0;
  readonly #outOfOrder = new TinyQueue<WaitingRow>([], byTimeThenId);

  get size(): number {
    return this.#queue.length - this.#passed + this.#outOfOrder.length;
  }

  get first(): WaitingRow | undefined {
    const queued = this.#passed < this.#queue.length ? this.#queue[this.#passed] : undefined;
    const unordered = this.#outOfOrder.length > 0 ? this.#outOfOrder.peek() : undefined;
    return !queued || (unordered && byTimeThenId(unordered, queued) < 0) ? unordered : queued;
  }

  add(row: WaitingRow): void {
    const queue = this.#queue;
    const last = queue.length > 0 ? queue[queue.length - 1] : undefined;
    if (last && row.time < last.time) this.#outOfOrder.push(row);
    else queue.push(row);
  }

  /** The row is `first`. */
  remove(row: WaitingRow): void {
    if (this.#outOfOrder.length > 0 && row === this.#outOfOrder.peek()) {
      this.#outOfOrder.pop();
      return;
    }

    this.#queue[this.#passed++] = undefined;
    if (this.#passed < Math.max(PASSED_MAX_ROWS, this.#queue.length / 2)) return;
    this.#queue = this.#queue.slice(this.#passed);
    this.#passed = 0;
  }

  /** In no particular order. */
  all(): WaitingRow[] {
    return [...this.#queue, ...this.#outOfOrder.data].filter((row) => row !== undefined);
  }
}

function byTimeThenId(a: WaitingRow, b: WaitingRow): number {
  return a.time - b.time || a.id - b.id;
}
