// Which peers one peer must know: its leaves, and O(log N) fingers for lookups (thesis 2.3.3).
import { type Donor, type Identifier, identifiersOf, type PeerId } from './identifiers.ts';
import { type Arc, arcHolds, type RingKey, toKey } from './key.ts';
import type { Ring } from './ring.ts';

/** The peers next to a peer's identifiers, where its view of the ring has to be exact. */
export class LeafSet {
  readonly peers: ReadonlySet<PeerId>;
  readonly #spans: readonly Arc[];

  /** `count` is how many peers to take around each identifier, both sides together. */
  constructor(ring: Ring, self: Donor, count: number) {
    const keys = identifiersOf(self).map(({ key }) => key);
    this.peers = new Set(keys.flatMap((key) => ring.around(key, count).slice(1)));
    this.#spans = keys.map((key) => ring.span(key, count));
  }

  wouldTake(donor: Donor): boolean {
    return identifiersOf(donor).some(({ key }) => this.#spans.some((span) => arcHolds(span, key)));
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
export function fingersOf(ring: Ring, self: Donor, leaves: LeafSet): Fingers {
  const peers = new Set<PeerId>();
  const gaps: RingKey[] = [];

  // Later identifiers overwrite earlier ones in a slot, so the leaves go last.
  const preferred = ring.identifiers.filter(({ peer }) => leaves.peers.has(peer));

  for (const origin of identifiersOf(self)) {
    const slots = new Array<PeerId | undefined>(2 * LEVELS + 1);
    for (const identifiers of [ring.identifiers, preferred]) {
      for (const identifier of identifiers)
        slots[LEVELS + slotOf(origin, identifier)] = identifier.peer;
    }

    for (const side of [1, -1]) {
      for (let level = 1; level < LEVELS; level++) {
        const peer = slots[LEVELS + side * level];
        if (peer !== undefined) {
          peers.add(peer);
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
function slotOf(origin: Identifier, { turn }: Identifier): number {
  const offset = turn - origin.turn - Math.round(turn - origin.turn);
  return Math.sign(offset) * Math.clz32(Math.abs(offset) * 2 ** 32);
}
