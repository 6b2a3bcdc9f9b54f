// The keys under which rows are grouped: making, ordering, validating and hashing them.

import { z } from 'zod';
import type { Value } from '../../values/value.ts';
import { identityOf, type Key, order } from '../../values/value.ts';

export const keySchema: z.ZodType<Key> = z.union([z.string(), z.number(), z.boolean(), z.null()]);

export function byKey(a: { readonly key: Key }, b: { readonly key: Key }): number {
  return order(a.key, b.key);
}

export function groupKeyOf(values: readonly Value[]): Key {
  return identityOf(values.length > 1 ? values : (values[0] ?? null));
}

export function isInteger32(key: Key): boolean {
  return typeof key === 'number' && key === (key | 0);
}

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/** 32 bits with a sign, evenly spread. No two keys that are 32-bit integers have the same hash. */
export function hashOfKey(key: Key): number {
  if (typeof key !== 'number') return mix(fnv1a(String(key)));
  if (key === (key | 0)) return mix(key ^ 0x9e3779b9);

  double[0] = key;
  return mix((halves[0] ?? 0) ^ mix(halves[1] ?? 0));
}

export function fnv1a(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x1000193);
  return hash >>> 0;
}

/** MurmurHash3's finaliser: each bit of the input sways each bit of the output. */
export function mix(bits: number): number {
  const first = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
