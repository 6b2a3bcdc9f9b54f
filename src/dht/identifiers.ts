// A peer's places on the circle: one for each unit of its effective donation (thesis 2.3.2.1).
import { LRUCache } from 'lru-cache';
import { keyOf, type RingKey, toFraction, toPoint } from './key.ts';

export type PeerId = string;

export const DONATION_MAX = 10;

export interface RingPeer {
  readonly peer: PeerId;
  /** The effective donation, 1 to 10. */
  readonly donation: number;
}

export interface Identifier {
  readonly peer: PeerId;
  readonly key: RingKey;
  readonly point: bigint;
  /** `point` as a fraction of the circle, which is quicker to compare. */
  readonly fraction: number;
}

const known = new LRUCache<PeerId, Identifier[]>({ max: 8192 });

/** Anyone can derive these, and a smaller donation keeps the first of them. */
export function identifiersOf({ peer, donation }: RingPeer): readonly Identifier[] {
  const identifiers = known.get(peer) ?? [];
  if (identifiers.length === 0) known.set(peer, identifiers);

  while (identifiers.length < donation) {
    const key = keyOf('identifier', peer, identifiers.length);
    identifiers.push({ peer, key, point: toPoint(key), fraction: toFraction(key) });
  }
  return identifiers.slice(0, donation);
}
