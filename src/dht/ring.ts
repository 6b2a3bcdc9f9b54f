// The circle as one peer knows it: who owns a key, and who stands next to the owner.
import { compareText, firstWhere } from '../runtime/collections.ts';
import { required } from '../runtime/invariant.ts';
import { type Identifier, identifiersOf, type PeerId, type RingPeer } from './identifiers.ts';
import { type Arc, clockwise, type RingKey, toFraction, toKey, toPoint } from './key.ts';

/** Distances that differ by less than this, as fractions of the circle, are compared exactly. */
const FRACTION_ERROR_MAX = 2 ** -48;

interface Columns {
  readonly identifiers: Identifier[];
  readonly fractions: number[];
  readonly peers: PeerId[];
}

/** An unchanging snapshot of at least one peer. */
export class Ring {
  readonly identifiers: readonly Identifier[];
  /** The same in columns, so that a search or a walk stays within a few cache lines. */
  readonly fractions: readonly number[];
  readonly peers: readonly PeerId[];

  private constructor({ identifiers, fractions, peers }: Columns) {
    this.identifiers = identifiers;
    this.fractions = fractions;
    this.peers = peers;
  }

  static of(ringPeers: Iterable<RingPeer>): Ring {
    const identifiers = [...ringPeers]
      .flatMap(identifiersOf)
      .sort((a, b) => compareText(a.key, b.key));
    const fractions = identifiers.map(({ fraction }) => fraction);
    return new Ring({ identifiers, fractions, peers: identifiers.map(({ peer }) => peer) });
  }

  /** Adds a peer, or changes its donation. */
  with(ringPeer: RingPeer): Ring {
    const columns = this.#where((peer) => peer !== ringPeer.peer);
    for (const identifier of identifiersOf(ringPeer)) {
      const at = firstAtOrAfter(columns, identifier.key);
      columns.identifiers.splice(at, 0, identifier);
      columns.fractions.splice(at, 0, identifier.fraction);
      columns.peers.splice(at, 0, identifier.peer);
    }
    return new Ring(columns);
  }

  without(peers: ReadonlySet<PeerId>): Ring {
    return new Ring(this.#where((peer) => !peers.has(peer)));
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

  #where(isKept: (peer: PeerId) => boolean): Columns {
    const kept = this.peers.map(isKept);
    const pick = (_value: unknown, at: number): boolean => kept[at] === true;
    return {
      identifiers: this.identifiers.filter(pick),
      fractions: this.fractions.filter(pick),
      peers: this.peers.filter(pick),
    };
  }

  #walk(key: RingKey, count: number): { peers: PeerId[]; left: number; right: number } {
    let right = this.#ownerIndex(key);
    let left = right;
    const peers = [this.#at(right).peer];

    while (peers.length <= count && right - left < this.identifiers.length - 1) {
      const index = peers.length % 2 === 1 ? ++right : --left;
      const peer = required(this.peers.at(index % this.peers.length), 'a peer of the ring');
      if (!peers.includes(peer)) peers.push(peer);
    }
    return { peers, left, right };
  }

  #ownerIndex(key: RingKey): number {
    const after = firstAtOrAfter(this, key);
    const fraction = toFraction(key);
    const fractionAt = (index: number): number =>
      required(this.fractions.at(index % this.fractions.length), 'a point of the ring');
    const lead =
      ((fractionAt(after) - fraction + 1) % 1) - ((fraction - fractionAt(after - 1) + 1) % 1);
    if (Math.abs(lead) > FRACTION_ERROR_MAX) return lead > 0 ? after - 1 : after;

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
    return required(this.identifiers.at(index % this.identifiers.length), 'a peer of the ring');
  }
}

function firstAtOrAfter(
  { identifiers, fractions }: Pick<Ring, 'identifiers' | 'fractions'>,
  key: RingKey,
): number {
  const fraction = toFraction(key);
  return firstWhere(fractions, (other, at) =>
    other === fraction ? required(identifiers[at], 'an identifier').key >= key : other > fraction,
  );
}
