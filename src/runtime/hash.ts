// One hash for every identifier and digest. Stored data depends on it, so it cannot change.
import { hash } from 'node:crypto';

/** SHA-256 of the parts, as 64 hex digits. Different lists of parts give different hashes. */
export function hashOf(...parts: readonly (string | number)[]): string {
  return hash('sha256', JSON.stringify(parts));
}

/** The hash as a number in [0, 1). */
export function fractionOf(...parts: readonly (string | number)[]): number {
  return Number.parseInt(hashOf(...parts).slice(0, 13), 16) / 2 ** 52;
}

/** JSON with sorted keys, so that equal data gives equal text. */
export function canonicalJson(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;

  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, field]) => `${JSON.stringify(key)}:${canonicalJson(field)}`);
  return `{${fields.join(',')}}`;
}
