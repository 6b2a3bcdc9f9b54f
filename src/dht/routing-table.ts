// Which peers one peer must know: its leaves, and O(log N) fingers for lookups (thesis 2.3.3).
import { required } from '../runtime/invariant.ts';
import { identifiersOf, type PeerId, type RingPeer } from './identifiers.ts';
import { type Arc, arcHolds, type RingKey, toKey } from './key.ts';
import type { Ring } from './ring.ts';

/** The peers next to a peer's identifiers, where its view of the ring has to be exact. */
export class LeafSet {
  readonly peers: ReadonlySet<PeerId>;
  readonly #spans: readonly Arc[];

  /** `count` is how many peers to take around each identifier, both sides together. */
  constructor(ring: Ring, self: RingPeer, count: number) {
    const keys = identifiersOf(self).map(({ key }) => key);
    this.peers = new Set(keys.flatMap((key) => ring.around(key, count).slice(1)));
    this.#spans = keys.map((key) => ring.span(key, count));
  }

  wouldTake(ringPeer: RingPeer): boolean {
    return identifiersOf(ringPeer).some(({ key }) =>
      this.#spans.some((span) => arcHolds(span, key)),
    );
  }

  covers(key: RingKey): boolean {
    return this.#spans.some((span) => arcHolds(span, key));
  }
}

/** Enough for billions of identifiers. */
const LEVELS = 32;

export interface Fingers {
  readonly peers: ReadonlySet<PeerId>;
  /** Keys to look up, to fill the slots that no known peer falls in. */
  readonly gaps: readonly RingKey[];
}

/**
 * Each identifier has a slot for each side and each halving of distance, down to its leaves. Any
 * peer in a slot at least halves the way to a key there, so a leaf that happens to fit will do.
 */
export function fingersOf(ring: Ring, self: RingPeer, leaves: LeafSet): Fingers {
  const peers = new Set<PeerId>();
  const gaps: RingKey[] = [];

  const isLeaf = ring.peers.map((peer) => leaves.peers.has(peer));

  for (const origin of identifiersOf(self)) {
    // Each slot holds an index into the ring. A leaf in a slot is replaced only by another leaf.
    const slots = new Int32Array(2 * LEVELS + 1).fill(-1);
    for (let at = 0; at < ring.fractions.length; at++) {
      const slot = LEVELS + slotOf(origin.fraction, ring.fractions[at] ?? 0);
      const holder = slots[slot] ?? -1;
      if (holder < 0 || isLeaf[at] || !isLeaf[holder]) slots[slot] = at;
    }

    for (const side of [1, -1]) {
      for (let level = 1; level < LEVELS; level++) {
        const holder = slots[LEVELS + side * level] ?? -1;
        if (holder >= 0) {
          peers.add(required(ring.peers[holder], 'a peer of the ring'));
          continue;
        }

        const middle = toKey(origin.point + BigInt(side) * (3n << BigInt(126 - level)));
        if (leaves.covers(middle)) break;
        gaps.push(middle);
      }
    }
  }
  return { peers, gaps };
}

/** Level n is from 2^-(n+1) to 2^-n of the circle away. The sign is the side. */
function slotOf(origin: number, fraction: number): number {
  const offset = fraction - origin - Math.round(fraction - origin);
  return Math.sign(offset) * Math.clz32(Math.abs(offset) * 2 ** 32);
}
