// One stream's rows that wait for the watermark, in order of time and then of arrival.
import TinyQueue from 'tinyqueue';
import type { Row } from '../operator.ts';

export interface WaitingRow extends Row {
  /** Its number by arrival while it waits, and by its turn once it goes on. */
  id: number;
  readonly bytes: number;
}

/** Rows that have left the front of the queue are cleared away once there are this many. */
const PASSED_MAX_ROWS = 1024;

export class WaitingRows {
  /** Most rows come in order, and need no heap. */
  #queue: (WaitingRow | undefined)[] = [];
  #passed = 0;
  readonly #strays = new TinyQueue<WaitingRow>([], inTurn);

  get size(): number {
    return this.#queue.length - this.#passed + this.#strays.length;
  }

  get first(): WaitingRow | undefined {
    const queued = this.#passed < this.#queue.length ? this.#queue[this.#passed] : undefined;
    const stray = this.#strays.length > 0 ? this.#strays.peek() : undefined;
    return !queued || (stray && inTurn(stray, queued) < 0) ? stray : queued;
  }

  add(row: WaitingRow): void {
    const queue = this.#queue;
    const last = queue.length > 0 ? queue[queue.length - 1] : undefined;
    if (last && row.time < last.time) this.#strays.push(row);
    else queue.push(row);
  }

  /** The row is `first`. */
  remove(row: WaitingRow): void {
    if (this.#strays.length > 0 && row === this.#strays.peek()) {
      this.#strays.pop();
      return;
    }

    this.#queue[this.#passed++] = undefined;
    if (this.#passed < Math.max(PASSED_MAX_ROWS, this.#queue.length / 2)) return;
    this.#queue = this.#queue.slice(this.#passed);
    this.#passed = 0;
  }

  /** In no particular order. */
  all(): WaitingRow[] {
    return [...this.#queue, ...this.#strays.data].filter((row) => row !== undefined);
  }
}

function inTurn(a: WaitingRow, b: WaitingRow): number {
  return a.time - b.time || a.id - b.id;
}
