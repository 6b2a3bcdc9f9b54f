// Finds the event time of a row in one of its fields.
import { type DateOrder, isoOf, readTime, type TimeUnit } from '../../values/time.ts';
import type { Value, ValueObject } from '../../values/value.ts';
import { fieldReader, isObject } from '../../values/value.ts';

export interface TimeFormat {
  /** A column, or a dotted path into nested objects. */
  readonly field: string;
  readonly unit?: TimeUnit;
  readonly dateOrder?: DateOrder;
}

/** ISO 8601 and epoch numbers. */
const STANDARD = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?:Z|[+-][\d:]+)?)?$|^[\d.]{11,}$|^\d+$/;

const readers = new WeakMap<TimeFormat, (data: ValueObject) => Value>();

/** What the row has in its time field, or null. */
export function timeFieldOf(data: ValueObject, format: TimeFormat): Value {
  let read = readers.get(format);
  if (read === undefined) {
    read = readerOf(format.field);
    readers.set(format, read);
  }
  return read(data);
}

/** Epoch milliseconds, or undefined if the time is missing, unreadable or ambiguous. */
export function timeOfRow(data: ValueObject, format: TimeFormat): number | undefined {
  const time = readTime(timeFieldOf(data, format), format.unit);
  if (time === null || typeof time === 'number') return time ?? undefined;
  if (format.dateOrder) return time[format.dateOrder] ?? undefined;

  return time.dmy !== null && time.mdy !== null ? undefined : (time.dmy ?? time.mdy ?? undefined);
}

/**
 * The row with its time in ISO 8601, so that the query's comparisons and time functions see the
 * time that its windows see. A row that spells it in a standard way comes back itself.
 */
export function withStandardTime(data: ValueObject, format: TimeFormat, time: number): ValueObject {
  const value = timeFieldOf(data, format);
  if (typeof value !== 'string' || STANDARD.test(value)) return data;

  const { field } = format;
  const name = Object.hasOwn(data, field)
    ? field
    : Object.keys(data).find((key) => key.toLowerCase() === field.toLowerCase());
  return name === undefined ? data : { ...data, [name]: isoOf(time) };
}

function readerOf(field: string): (data: ValueObject) => Value {
  const whole = fieldReader(field, false);
  const steps = field.split('.').map((name) => fieldReader(name, false));
  return (data) =>
    whole(data) ??
    steps.reduce<Value>((value, read) => (isObject(value) ? read(value) : null), data);
}
