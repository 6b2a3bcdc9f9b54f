// What a query has taken in and given out since its last step, and when that must be stored.
import type { Timers } from '../../runtime/clock.ts';
import type { Call } from './call.ts';
import {
  OUTPUT_HOLD_MS,
  OUTPUT_HOLD_NOTIFICATIONS,
  SAVE_AFTER_MS,
  SAVE_AFTER_ROWS,
} from './limits.ts';
import { Output } from './output.ts';

export class Unsaved {
  readonly output = new Output();
  readonly journal: Call[] = [];
  readonly #timers: Timers;
  #rows = 0;
  /** Monotonic time of the first call that is worth a step. */
  #since = Number.POSITIVE_INFINITY;

  constructor(timers: Timers) {
    this.#timers = timers;
  }

  get isFull(): boolean {
    return this.#rows >= SAVE_AFTER_ROWS || this.output.size >= OUTPUT_HOLD_NOTIFICATIONS;
  }

  /** Call this after adding the call's rows to `output`. */
  addCall(call: Call): void {
    this.journal.push(call);
    if (call.kind === 'push') this.#rows += call.rows.length;

    // The passing of time is saved only now and then, since the next executor sees it pass too.
    const isWorthStep =
      call.kind === 'push' || this.output.size > 0 || this.journal.length >= SAVE_AFTER_ROWS;
    if (isWorthStep) this.#since = Math.min(this.#since, this.#timers.monotonic());
  }

  makeDue(): void {
    this.#since = Number.NEGATIVE_INFINITY;
  }

  /** While more input waits, output is held back briefly, so that one step carries more of it. */
  isDue(hasMoreInput: boolean): boolean {
    const ageMs = this.#timers.monotonic() - this.#since;
    const isOutputDue = this.output.size > 0 && (!hasMoreInput || ageMs >= OUTPUT_HOLD_MS);
    return isOutputDue || this.isFull || ageMs >= SAVE_AFTER_MS;
  }
}
