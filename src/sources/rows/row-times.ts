// Gives rows their event time, from one of their fields.

import { type TimeFormat, timeFieldOf, withStandardTime } from '../../cq/stream/stream-time.ts';
import type { StreamRow } from '../../operators/intake/intake.ts';
import { type DateOrder, type EitherOrder, readTime } from '../../values/time.ts';
import type { Value, ValueObject } from '../../values/value.ts';
import { excerpt } from '../text/excerpt.ts';
import { UNDATED_MAX_ROWS } from './limits.ts';
import { type NumberedRow, type Reporter, unreadable } from './row-parser.ts';

const DATE_LIKE = [
  { name: "a spreadsheet's day number", pattern: /^[345]\d{4}(?:\.\d+)?$/ },
  {
    name: 'a date without separators',
    pattern: /^(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?$/,
  },
];

export class RowTimes {
  readonly #format: TimeFormat;
  readonly #reporter: Reporter;
  #order: DateOrder | undefined;
  #hasStarted = false;
  /** Rows from the first ambiguous date on, until a later date shows the order of day and month. */
  #waiting: NumberedRow[] = [];

  constructor(format: TimeFormat, reporter: Reporter) {
    this.#format = format;
    this.#reporter = reporter;
    this.#order = format.dateOrder;
  }

  /** The time field of a row, or null. */
  fieldOf(data: ValueObject): Value {
    return timeFieldOf(data, this.#format);
  }

  /** The rows whose time is known by now, in their order. A row with no time is reported. */
  stamp(rows: readonly NumberedRow[]): StreamRow[] {
    if (!this.#hasStarted && rows[0]) this.#warnIfDateLike(rows[0].line, rows);
    this.#hasStarted = true;

    const stamped: StreamRow[] = [];
    for (const row of rows) {
      const time = readTime(this.fieldOf(row.data), this.#format.unit);
      if (!this.#order && time !== null && typeof time !== 'number') {
        if (time.dmy !== null && time.mdy !== null) {
          this.#waiting.push(row);
          continue;
        }
        this.#order = time.dmy === null ? 'mdy' : 'dmy';
        for (const earlier of this.stamp(this.#waiting.splice(0))) stamped.push(earlier);
      }

      if (this.#waiting.length > 0) this.#waiting.push(row);
      else this.#add(row, time, stamped);
    }

    if (this.#waiting.length > UNDATED_MAX_ROWS) this.settle();
    return stamped;
  }

  /** Call it when no row may wait any longer. It throws if one still does. */
  settle(): void {
    const [first] = this.#waiting.splice(0);
    if (!first) return;

    throw unreadable(
      first.line,
      `The date ${this.#shown(first)} may have the day or the month first. Give --date-order dmy or --date-order mdy.`,
    );
  }

  /** Numbers are epoch times by definition, but some are much more likely to be dates. */
  #warnIfDateLike(line: number, rows: readonly NumberedRow[]): void {
    const values = rows.map(({ data }) => String(this.fieldOf(data)));
    const likeness = DATE_LIKE.find(({ pattern }) => values.every((value) => pattern.test(value)));
    if (!likeness || this.#format.unit) return;

    this.#reporter.warning(
      line,
      `The time ${values[0]} was read as an epoch number, but looks like ${likeness.name}. Save it as 2024-01-31 13:45, or confirm the reading with --time-unit.`,
    );
  }

  #add(row: NumberedRow, parsed: number | EitherOrder | null, stamped: StreamRow[]): void {
    const time = parsed === null || typeof parsed === 'number' ? parsed : this.#choose(row, parsed);
    if (time === null) this.#reporter.skipped(row.line, this.#whyNoTime(row));
    else stamped.push({ time, data: withStandardTime(row.data, this.#format, time) });
  }

  #choose(row: NumberedRow, parsed: EitherOrder): number | null {
    const time = this.#order ? parsed[this.#order] : null;
    if (time !== null) return time;

    const first = this.#order === 'dmy' ? 'day' : 'month';
    const source = this.#format.dateOrder ? '--date-order says' : 'earlier dates do';
    throw unreadable(
      row.line,
      `The date ${this.#shown(row)} cannot have the ${first} first, as ${source}. Spell all dates alike.`,
    );
  }

  #shown({ data }: NumberedRow): string {
    return excerpt(String(this.fieldOf(data)));
  }

  #whyNoTime(row: NumberedRow): string {
    const value = this.fieldOf(row.data);
    const { field } = this.#format;
    if (value === null) return `It has no ${field}.`;

    const isNumber = typeof value !== 'object' && Number.isFinite(Number(value));
    const hint = isNumber
      ? 'For microseconds or nanoseconds, give --time-unit.'
      : 'Write it as 2024-01-31T13:45:00Z.';
    return `Its ${field}, ${this.#shown(row)}, is not a time. ${hint}`;
  }
}
