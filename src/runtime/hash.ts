// One hash for every identifier and digest. Stored data depends on it, so it cannot change.
import { hash } from 'node:crypto';

/** SHA-256 of the parts, as 64 hex digits. Different lists of parts give different hashes. */
export function hashOf(...parts: readonly (string | number)[]): string {
  return hash('sha256', JSON.stringify(parts));
}

/** 48 bits of the SHA-256 of one text. */
export function digestOf(text: string): number {
  return Number.parseInt(hash('sha256', text).slice(0, 12), 16);
}

/** The hash as a number in [0, 1). */
export function fractionOf(...parts: readonly (string | number)[]): number {
  return Number.parseInt(hashOf(...parts).slice(0, 13), 16) / 2 ** 52;
}

/** JSON with sorted keys, so that equal data gives equal text. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;

  let fields = '';
  for (const key of Object.keys(value).sort()) {
    const field: unknown = Reflect.get(value, key);
    if (field !== undefined)
      fields += `${fields && ','}${JSON.stringify(key)}:${canonicalJson(field)}`;
  }
  return `{${fields}}`;
}

/** Whether `canonicalJson` would give equal texts. It makes none, and skips the parts that are shared. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Array.isArray(a) || Array.isArray(b)) {
    const isAsLong = Array.isArray(a) && Array.isArray(b) && a.length === b.length;
    return isAsLong && a.every((item, at) => isSameJson(item, b[at]));
  }

  const fieldOf = (from: object, key: string): unknown =>
    Object.hasOwn(from, key) ? Reflect.get(from, key) : undefined;
  return (
    Object.keys(a).every((key) => isSameJson(fieldOf(a, key), fieldOf(b, key))) &&
    Object.keys(b).every((key) => Object.hasOwn(a, key) || fieldOf(b, key) === undefined)
  );
}
