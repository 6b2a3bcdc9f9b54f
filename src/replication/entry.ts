// The one shape of everything durable: a value under a ring key, with a merge.
import { z } from 'zod';
import { type Arc, KEY_DIGITS, type RingKey } from '../dht/key.ts';
import { canonicalJson, digestOf, isSameJson } from '../runtime/hash.ts';
import { BATCH_MAX_BYTES } from './limits.ts';

/**
 * Entries that share a ring key are a family, and live together: a head under the bare ring key,
 * and children under `ringKey/name`.
 */
export interface Entry<Value = unknown> {
  readonly key: string;
  readonly kind: string;
  readonly value: Value;
  /** 48 bits of a hash of key and value. */
  readonly digest: number;
  /** Of the value as JSON. */
  readonly size: number;
}

export const entrySchema: z.ZodType<Entry> = z.object({
  key: z.string().regex(/^[0-9a-f]{32}(\/[^\0]{1,320})?$/),
  kind: z.string(),
  value: z.unknown(),
  digest: z.number(),
  size: z.number(),
});

export interface Kind<Value = unknown> {
  readonly name: string;
  readonly schema: z.ZodType<Value>;
  /** Commutative, associative and idempotent, so that copies agree whatever the order of news. */
  merge(a: Value, b: Value): Value;
  /** Whether a value that differs from the one held was signed by whoever may change it. */
  isAuthentic?(value: Value, held: Value | undefined): boolean;
  /** Which of a head's children are no longer kept. */
  sweeps?(head: Value, key: RingKey): readonly Sweep[];
  /** For entries that nothing depends on, which lapse unless they are refreshed. */
  expiresAt?(value: Value): number;
}

/** Deletes the children whose names are in the range, except those that it spares. */
export interface Sweep extends KeyRange {
  /** Keeps a child that arrives alone, since a newer head that needs it may be on its way. */
  readonly awaitsHead?: boolean;
  spares?(name: string, read: () => Entry | undefined): boolean;
}

export function entryOf<Value>(kind: Kind<Value>, key: string, value: Value): Entry<Value> {
  const json = canonicalJson(value);
  return { key, kind: kind.name, value, digest: digestOf(`${key}\0${json}`), size: json.length };
}

/** The value is not checked here: a store has already validated it against its kind. */
export function isOf<Value>(kind: Kind<Value>, entry: Entry | undefined): entry is Entry<Value> {
  return entry?.kind === kind.name;
}

export function ringKeyOf(key: string): RingKey {
  return key.slice(0, KEY_DIGITS);
}

export function isHead(key: string): boolean {
  return key.length === KEY_DIGITS;
}

/** Entry keys from `from` up to, but without, `to`, in text order. */
export interface KeyRange {
  readonly from: string;
  readonly to: string;
}

export const keyRangeSchema = z.object({ from: z.string(), to: z.string() });

/** Sorts after every name. */
export const LAST = '\uffff';

/** Sorts after every entry key. */
export const END = 'g';

/** A head and its children: `0` is the character after `/`. */
export function familyRange(key: RingKey): KeyRange {
  return { from: key, to: `${key}0` };
}

export function prefixRange(prefix: string): KeyRange {
  return { from: prefix, to: prefix + LAST };
}

export function rangesOf({ from, to }: Arc): KeyRange[] {
  if (from < to) return [{ from, to }];
  return [
    { from: '', to },
    { from, to: END },
  ];
}

/** Splits items into batches that fit a message, keeping their order. */
export function* bySize<T>(items: Iterable<T>, sizeOf: (item: T) => number): Generator<T[]> {
  let batch: T[] = [];
  let bytes = 0;
  for (const item of items) {
    if (batch.length > 0 && bytes + sizeOf(item) > BATCH_MAX_BYTES) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(item);
    bytes += sizeOf(item);
  }
  if (batch.length > 0) yield batch;
}

/** The greater of two values in a total order of their content: the merge of last resort. */
export function greaterOf<T>(a: T, b: T): T {
  return isSameJson(a, b) || canonicalJson(a) >= canonicalJson(b) ? a : b;
}
