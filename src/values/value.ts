// What a value is, and how values compare, convert and group. NULL means unknown, as in SQL.
import { z } from 'zod';
import { canonicalJson } from '../runtime/hash.ts';

export type Value = null | boolean | number | string | readonly Value[] | ValueObject;

export interface ValueObject {
  readonly [field: string]: Value;
}

/** Whatever came as JSON is a value, so there is no need to walk it. */
export const valueSchema: z.ZodType<Value> = z.custom<Value>((value) => value !== undefined);

const NUMERAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

export function isList(value: unknown): value is readonly Value[] {
  return Array.isArray(value);
}

export function isObject(value: unknown): value is ValueObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** What JSON cannot hold becomes NULL, and -0 becomes 0. */
export function finite(number: number): number | null {
  return Number.isFinite(number) ? number + 0 : null;
}

/** A number, or text that spells one, as sources that quote their numbers send it. */
export function asNumber(value: Value): number | null {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && NUMERAL.test(value) ? finite(Number(value)) : null;
}

export function asText(value: Value): string | null {
  if (value === null || typeof value === 'string') return value;
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

export function asTruth(value: Value): boolean | null {
  return typeof value === 'boolean' ? value : null;
}

/** The sign of `a - b`, or null where they have no order. */
export function compare(a: Value, b: Value): number | null {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  if (a === null || b === null) return null;
  if (typeof a === typeof b) return order(a, b);

  const left = asNumber(a);
  const right = asNumber(b);
  return left === null || right === null ? null : left - right;
}

export function equals(a: Value, b: Value): boolean | null {
  if (a === null || b === null) return null;
  return a === b || compare(a, b) === 0;
}

const TYPE_ORDER = ['boolean', 'number', 'string', 'object'];

/** A total order, for sorting: booleans, numbers, text, lists and objects, then NULL. */
export function order(a: Value, b: Value): number {
  if (a === b) return 0;
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  if (typeof a === 'string' && typeof b === 'string') return a < b ? -1 : 1;
  if (a === null || b === null) return a === null ? 1 : -1;
  if (typeof a !== typeof b) return TYPE_ORDER.indexOf(typeof a) - TYPE_ORDER.indexOf(typeof b);
  return order(canonicalJson(a), canonicalJson(b));
}

/** NULL comes last in either direction, unless it is asked for first. */
export function sortOrder(
  a: Value,
  b: Value,
  { descending, nullsFirst }: { readonly descending: boolean; readonly nullsFirst: boolean },
): number {
  return (a === null || b === null ? nullsFirst : descending) ? order(b, a) : order(a, b);
}

export type Key = string | number | boolean | null;

/** A Map key that is the same for identical values, and for no others. */
export function identityOf(value: Value): Key {
  if (typeof value === 'string') return value.charCodeAt(0) === 0 ? `\0${value}` : value;
  return typeof value === 'object' && value !== null ? `\0${canonicalJson(value)}` : value;
}

/** A Map key that is the same for equal values, and otherwise only for two spellings of a number. */
export function hashKeyOf(value: Value): Key {
  return asNumber(value) ?? identityOf(value);
}

/** An object's own field. Unless `exact`, a name in another letter case will do. */
export function fieldReader(name: string, exact: boolean): (object: ValueObject) => Value {
  const lowered = name.toLowerCase();
  const search = (object: ValueObject): Value => {
    if (exact) return null;
    for (const key in object) {
      if (key.length === name.length && key.toLowerCase() === lowered) return object[key] ?? null;
    }
    return null;
  };

  if (name in Object.prototype) {
    return (object) => (Object.hasOwn(object, name) ? (object[name] ?? null) : search(object));
  }
  return (object) => {
    const value = object[name];
    return value === undefined ? search(object) : value;
  };
}

/** Assigning to `__proto__` would change the object's prototype instead. */
export function setField(object: Record<string, Value>, name: string, value: Value): void {
  if (name !== '__proto__') object[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true });
}
