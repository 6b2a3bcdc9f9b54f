// The circle as one peer knows it: who owns a key, and who stands next to the owner.
import { type Donor, type Identifier, identifiersOf, type PeerId } from './identifiers.ts';
import { type Arc, clockwise, type RingKey, toKey, toPoint } from './key.ts';

/** An unchanging snapshot of at least one peer. */
export class Ring {
  readonly identifiers: readonly Identifier[];

  private constructor(identifiers: readonly Identifier[]) {
    this.identifiers = identifiers;
  }

  static of(donors: Iterable<Donor>): Ring {
    return new Ring([...donors].flatMap(identifiersOf).sort(byKey));
  }

  /** Adds a peer, or changes its donation. */
  with(donor: Donor): Ring {
    const others = this.identifiers.filter(({ peer }) => peer !== donor.peer);
    for (const identifier of identifiersOf(donor)) {
      others.splice(firstAtOrAfter(others, identifier.key), 0, identifier);
    }
    return new Ring(others);
  }

  without(peers: ReadonlySet<PeerId>): Ring {
    return new Ring(this.identifiers.filter(({ peer }) => !peers.has(peer)));
  }

  /** Strict matching (thesis 2.3.2.3): the numerically closest identifier, on either side. */
  owner(key: RingKey): Identifier {
    return this.#at(this.#ownerIndex(key));
  }

  /** All the keys that have the same owning identifier as this one. */
  arc(key: RingKey): Arc {
    const index = this.#ownerIndex(key);
    return { from: toKey(this.#boundaryBefore(index)), to: toKey(this.#boundaryBefore(index + 1)) };
  }

  /**
   * The key's owner, then up to `count` other peers, taken in turn from its right and its left.
   * With 2r this is the neighbour list and with rf the replication list (thesis 2.3.5.1), except
   * that it counts distinct peers: counting identifiers can put every replica on one machine.
   */
  around(key: RingKey, count: number): PeerId[] {
    return this.#walk(key, count).peers;
  }

  /** The stretch of the circle where a new identifier could change what `around` gives. */
  span(key: RingKey, count: number): Arc {
    const { left, right } = this.#walk(key, count);
    const isWhole = right - left >= this.identifiers.length - 1;
    return isWhole ? { from: key, to: key } : { from: this.#at(left).key, to: this.#at(right).key };
  }

  #walk(key: RingKey, count: number): { peers: PeerId[]; left: number; right: number } {
    let right = this.#ownerIndex(key);
    let left = right;
    const peers = [this.#at(right).peer];

    while (peers.length <= count && right - left < this.identifiers.length - 1) {
      const { peer } = this.#at(peers.length % 2 === 1 ? ++right : --left);
      if (!peers.includes(peer)) peers.push(peer);
    }
    return { peers, left, right };
  }

  #ownerIndex(key: RingKey): number {
    const after = firstAtOrAfter(this.identifiers, key);
    const point = toPoint(key);
    const toBefore = clockwise(this.#at(after - 1).point, point);
    return toBefore <= clockwise(point, this.#at(after).point) ? after - 1 : after;
  }

  /** The first point that belongs to an identifier rather than to the one before it. */
  #boundaryBefore(index: number): bigint {
    const before = this.#at(index - 1).point;
    return before + clockwise(before, this.#at(index).point) / 2n + 1n;
  }

  #at(index: number): Identifier {
    const identifier = this.identifiers.at(index % this.identifiers.length);
    if (identifier === undefined) throw new RangeError('A ring needs at least one peer.');
    return identifier;
  }
}

function byKey(a: Identifier, b: Identifier): number {
  return a.key < b.key ? -1 : 1;
}

function firstAtOrAfter(identifiers: readonly Identifier[], key: RingKey): number {
  let low = 0;
  let high = identifiers.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((identifiers[middle]?.key ?? key) < key) low = middle + 1;
    else high = middle;
  }
  return low;
}
