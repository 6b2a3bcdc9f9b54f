// Gives rows their event time, from one of their fields.
import {
  type DateOrder,
  type EitherOrder,
  isoOf,
  readTime,
  type TimeUnit,
} from '../../cq/event-time.ts';
import type { Value, ValueObject } from '../../cq/reading.ts';
import { fieldReader, isObject } from '../../cq/sql/values.ts';
import type { StreamRow } from '../../operators/intake.ts';
import { excerpt } from '../document.ts';
import { UNDATED_MAX_ROWS } from './limits.ts';
import { type NumberedRow, type Reporter, unreadable } from './record.ts';

export interface TimeFormat {
  /** A column, or a dotted path into nested objects. */
  readonly field: string;
  readonly unit?: TimeUnit;
  readonly dateOrder?: DateOrder;
}

/** ISO 8601 and epoch numbers stay as they are. */
const STANDARD = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?:Z|[+-][\d:]+)?)?$|^[\d.]{11,}$|^\d+$/;

const DATE_LIKE = [
  { name: "a spreadsheet's day number", pattern: /^[345]\d{4}(?:\.\d+)?$/ },
  {
    name: 'a date without separators',
    pattern: /^(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?$/,
  },
];

export class RowTimes {
  /** The time field of a row, or null. */
  readonly fieldOf: (data: ValueObject) => Value;

  readonly #format: TimeFormat;
  readonly #reporter: Reporter;
  #order: DateOrder | undefined;
  #hasStarted = false;
  /** From the first date with two readings on, until another date settles the order. */
  #waiting: NumberedRow[] = [];

  constructor(format: TimeFormat, reporter: Reporter) {
    this.#format = format;
    this.#reporter = reporter;
    this.#order = format.dateOrder;

    const whole = fieldReader(format.field, false);
    const steps = format.field.split('.').map((name) => fieldReader(name, false));
    this.fieldOf = (data) =>
      whole(data) ??
      steps.reduce<Value>((value, read) => (isObject(value) ? read(value) : null), data);
  }

  /** The rows whose time is known by now, in their order. A row with no time is reported. */
  stamp(rows: readonly NumberedRow[]): StreamRow[] {
    if (!this.#hasStarted && rows[0]) this.#doubt(rows[0].line, rows);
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
  #doubt(line: number, rows: readonly NumberedRow[]): void {
    const values = rows.map(({ data }) => String(this.fieldOf(data)));
    const likeness = DATE_LIKE.find(({ pattern }) => values.every((value) => pattern.test(value)));
    if (!likeness || this.#format.unit) return;

    this.#reporter.warning(
      line,
      `The time ${values[0]} was read as an epoch number, but looks like ${likeness.name}. Save it as 2024-01-31 13:45, or confirm the reading with --time-unit.`,
    );
  }

  #add(row: NumberedRow, reading: number | EitherOrder | null, stamped: StreamRow[]): void {
    const time =
      reading === null || typeof reading === 'number' ? reading : this.#choose(row, reading);
    const value = this.fieldOf(row.data);
    if (time === null) this.#reporter.skipped(row.line, this.#whyNoTime(row, value));
    else {
      const isStandard = typeof value !== 'string' || STANDARD.test(value);
      stamped.push({ time, data: isStandard ? row.data : this.#respelt(row.data, time) });
    }
  }

  #choose(row: NumberedRow, reading: EitherOrder): number | null {
    const time = this.#order ? reading[this.#order] : null;
    if (time !== null) return time;

    const first = this.#order === 'dmy' ? 'day' : 'month';
    const source = this.#format.dateOrder ? '--date-order says' : 'earlier dates do';
    throw unreadable(
      row.line,
      `The date ${this.#shown(row)} cannot have the ${first} first, as ${source}. Spell all dates alike.`,
    );
  }

  /** So that the query's comparisons and time functions see the time that its windows see. */
  #respelt(data: ValueObject, time: number): ValueObject {
    const { field } = this.#format;
    const name = Object.hasOwn(data, field)
      ? field
      : Object.keys(data).find((key) => key.toLowerCase() === field.toLowerCase());
    return name === undefined ? data : { ...data, [name]: isoOf(time) };
  }

  #shown({ data }: NumberedRow): string {
    return excerpt(String(this.fieldOf(data)));
  }

  #whyNoTime(row: NumberedRow, value: Value): string {
    const { field } = this.#format;
    if (value === null) return `It has no ${field}.`;

    const isNumber = typeof value !== 'object' && Number.isFinite(Number(value));
    const hint = isNumber
      ? 'For microseconds or nanoseconds, give --time-unit.'
      : 'Write it as 2024-01-31T13:45:00Z.';
    return `Its ${field}, ${this.#shown(row)}, is not a time. ${hint}`;
  }
}
