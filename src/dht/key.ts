// Points on the 128-bit identifier circle (thesis 2.3.1).
import { hashOf } from '../runtime/hash.ts';

/** 32 lower-case hex digits, so that text order is numeric order. */
export type RingKey = string;

export const KEY_DIGITS = 32;
export const CIRCLE = 1n << 128n;

export function keyOf(...parts: readonly (string | number)[]): RingKey {
  return flat(hashOf(...parts).slice(0, KEY_DIGITS));
}

/** V8 keeps a slice as a view of its whole source, which is larger and far slower to compare. */
export function flat(text: string): string {
  return Buffer.from(text, 'latin1').toString('latin1');
}

export function toPoint(key: RingKey): bigint {
  return BigInt(`0x${key}`);
}

/** The key as a fraction of the circle, to 52 bits: exact enough for routing, and much quicker. */
export function toFraction(key: RingKey): number {
  return Number.parseInt(key.slice(0, 13), 16) / 2 ** 52;
}

export function toKey(point: bigint): RingKey {
  return BigInt.asUintN(128, point).toString(16).padStart(KEY_DIGITS, '0');
}

export function clockwise(from: bigint, to: bigint): bigint {
  return BigInt.asUintN(128, to - from);
}

/** The shorter way round. */
export function distance(a: bigint, b: bigint): bigint {
  const forward = clockwise(a, b);
  return forward <= CIRCLE / 2n ? forward : CIRCLE - forward;
}

/** The keys from `from` clockwise up to, but without, `to`. Equal ends mean the whole circle. */
export interface Arc {
  readonly from: RingKey;
  readonly to: RingKey;
}

export function arcHolds({ from, to }: Arc, key: RingKey): boolean {
  return from < to ? from <= key && key < to : key >= from || key < to;
}
