// Estimates the bytes that state takes on V8's heap. Equal values always get equal estimates.
import type { Value } from '../../values/value.ts';
import { isList } from '../../values/value.ts';

/** The bookkeeping around one stored thing: its record, and its place in a map or an index. */
export const OVERHEAD_BYTES = 112;

export function sizeOf(value: Value | undefined): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null) return 16;

  let bytes = 32;
  if (isList(value)) for (const member of value) bytes += sizeOf(member);
  else {
    for (const field in value) {
      const member = value[field];
      bytes += typeof member === 'number' ? 16 : sizeOf(member);
    }
  }
  return bytes;
}

/** A row in a window. */
export function rowBytesOf(tuple: readonly Value[]): number {
  let bytes = OVERHEAD_BYTES;
  for (const member of tuple) bytes += sizeOf(member);
  return bytes;
}

export function formatSize(bytes: number): string {
  const units = ['B', 'KB', 'MB', 'GB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))}${units[power]}`;
}
