// Gathers a query's rows into notifications of bounded size.
import type { ValueObject } from '../../values/value.ts';
import type { RunEvent } from '../run.ts';
import { NOTIFICATION_MAX_CHARS, NOTIFICATION_ROWS_MAX } from './limits.ts';

export class Output {
  readonly events: RunEvent[] = [];
  /** The last event, while it has room. */
  #open: { readonly rows: ValueObject[]; readonly exact: boolean; chars: number } | undefined;

  rows = 0;

  get size(): number {
    return this.events.length;
  }

  addRows(rows: readonly ValueObject[], exact: boolean): void {
    this.rows += rows.length;
    for (const row of rows) {
      const { length } = JSON.stringify(row);
      let open = this.#open;
      const isFull =
        open &&
        (open.rows.length >= NOTIFICATION_ROWS_MAX || open.chars + length > NOTIFICATION_MAX_CHARS);
      if (!open || isFull || open.exact !== exact) {
        open = { rows: [], exact, chars: 0 };
        this.#open = open;
        this.events.push({ kind: 'rows', rows: open.rows, exact });
      }

      open.rows.push(row);
      open.chars += length;
    }
  }

  add(event: RunEvent): void {
    this.events.push(event);
    this.#open = undefined;
  }
}
