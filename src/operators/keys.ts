// The key under which a row is grouped, and hashes of keys.
import type { Value } from '../cq/reading.ts';
import { identityOf, type Key } from '../cq/sql/values.ts';

export function groupKeyOf(values: readonly Value[]): Key {
  return identityOf(values.length > 1 ? values : (values[0] ?? null));
}

/** 32 bits, evenly spread. */
export function hashOfKey(key: Key): number {
  return mix(fnv1a(String(key)));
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
  return (second ^ (second >>> 16)) >>> 0;
}
