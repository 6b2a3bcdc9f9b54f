// One peer's view of the overlay. It does no IO: the detector and the stabilizer feed it.
import type { PeerId } from '../dht/identifiers.ts';
import { Ring } from '../dht/ring.ts';
import { type Fingers, fingersOf, LeafSet } from '../dht/routing-table.ts';
import type { Clock } from '../runtime/clock.ts';
import { LOST_EXPECTED_MS, LOST_MEMBERS_MAX, SMALL_OVERLAY_MEMBERS } from './limits.ts';
import type { LostMember, Member } from './member.ts';

export type MemberState = 'alive' | 'suspect' | 'dead';

export class Membership {
  /** How many peers around an identifier are known exactly. */
  readonly leafCount: number;
  readonly #clock: Clock;
  /** The other peers on the ring, suspects included: suspicion alone moves no data. */
  readonly #live = new Map<PeerId, Member>();
  readonly #suspects = new Set<PeerId>();
  /** Least recently tried first. */
  readonly #lost = new Map<PeerId, LostMember>();
  readonly #listeners: (() => void)[] = [];
  /** Set once the view has exceeded SMALL_OVERLAY_MEMBERS, and cleared below half of that. */
  #hasOverflowed = false;
  #self: Member;
  #ring: Ring;
  #leaves: LeafSet;
  #fingers: Fingers | undefined;

  constructor(self: Member, leafCount: number, clock: Clock) {
    this.leafCount = leafCount;
    this.#clock = clock;
    this.#self = self;
    this.#ring = Ring.of([self]);
    this.#leaves = new LeafSet(this.#ring, self, leafCount);
  }

  get self(): Member {
    return this.#self;
  }

  get ring(): Ring {
    return this.#ring;
  }

  get leaves(): LeafSet {
    return this.#leaves;
  }

  get fingers(): Fingers {
    this.#fingers ??= fingersOf(this.#ring, this.#self, this.#leaves);
    return this.#fingers;
  }

  /** Whether it has room for every member, and so knows them all once things settle. */
  get isSmall(): boolean {
    return !this.#hasOverflowed && this.#live.size < SMALL_OVERLAY_MEMBERS;
  }

  /** The listener hears when the ring has changed near this peer, or a member has died or recovered. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** A peer on the ring, this one included. */
  get(peer: PeerId): Member | undefined {
    return peer === this.#self.peer ? this.#self : this.#live.get(peer);
  }

  /** The newest record of another peer, dead or alive. */
  recordOf(peer: PeerId): Member | undefined {
    return this.#live.get(peer) ?? this.#lost.get(peer)?.member;
  }

  stateOf(peer: PeerId): MemberState | undefined {
    if (this.#suspects.has(peer)) return 'suspect';
    if (this.get(peer)) return 'alive';
    return this.#lost.has(peer) ? 'dead' : undefined;
  }

  /** The other peers on the ring. */
  others(): Member[] {
    return [...this.#live.values()];
  }

  alive(): Member[] {
    const others = this.others();
    return this.#suspects.size === 0
      ? others
      : others.filter(({ peer }) => !this.#suspects.has(peer));
  }

  suspects(): PeerId[] {
    return [...this.#suspects];
  }

  lost(): LostMember[] {
    return [...this.#lost.values()];
  }

  /** Every other member as a lost record, the form in which the list is saved and sent. */
  allAsLost(): LostMember[] {
    const lostAt = this.#clock.now();
    return [...this.others().map((member) => ({ member, lostAt })), ...this.lost()];
  }

  /** Adds members to look for. Each counts as lost until it answers. */
  addLost(records: readonly LostMember[]): void {
    for (const record of records) {
      const { peer, incarnation } = record.member;
      const isNewer = incarnation > (this.#lost.get(peer)?.member.incarnation ?? -1);
      if (isNewer && !this.get(peer)) this.#lost.set(peer, record);
    }
  }

  /** The dead members that may yet come back. */
  missing(): Member[] {
    const since = this.#clock.now() - LOST_EXPECTED_MS;
    return this.lost().flatMap(({ member, lostAt }) =>
      lostAt > since && member.departure !== 'left' ? [member] : [],
    );
  }

  around(key: string, count: number): Member[] {
    return this.#ring.around(key, count).map((peer) => this.#live.get(peer) ?? this.#self);
  }

  wants(member: Member): boolean {
    return this.isSmall || this.#leaves.wouldTake(member);
  }

  /** Starts a new incarnation of this peer. */
  revise(changes: Partial<Pick<Member, 'donation' | 'departure'>>): void {
    const self = { ...this.#self, incarnation: this.#self.incarnation + 1, ...changes };
    this.#self = self;

    const ring = this.#ring.with(self);
    this.#setRing(self.departure ? ring.without(new Set([self.peer])) : ring, true);
  }

  /** The highest incarnation of a peer that would not show it to be alive. */
  outdatedFor(peer: PeerId): number {
    const incarnation = this.recordOf(peer)?.incarnation ?? 0;
    return this.stateOf(peer) === 'alive' ? incarnation - 1 : incarnation;
  }

  /** Raises this peer's incarnation above the one that another peer suspects or holds dead. */
  refute(outdated: number): void {
    if (outdated >= this.#self.incarnation)
      this.#self = { ...this.#self, incarnation: outdated + 1 };
  }

  /** Takes a member's word that it is alive, or has departed, unless a newer record is known. */
  admit(member: Member): void {
    const { peer } = member;
    if (peer === this.#self.peer) return;
    if (member.incarnation < (this.recordOf(peer)?.incarnation ?? 0)) return;
    if (member.departure) {
      this.markDead(member);
      return;
    }

    const before = this.#live.get(peer);
    const wasLost = this.#lost.delete(peer);
    if (!before && !wasLost) this.#retireSameName(member);
    this.#live.set(peer, member);
    const wasSuspect = this.#suspects.delete(peer);
    const isSame =
      before?.incarnation === member.incarnation && before.donation === member.donation;
    if (isSame && !wasSuspect) return;

    const isNear = this.#leaves.peers.has(peer) || this.wants(member);
    this.#setRing(this.#ring.with(member), isNear || wasLost);
  }

  suspect(peer: PeerId): void {
    if (this.#live.has(peer)) this.#suspects.add(peer);
  }

  markDead(member: Member): void {
    this.#lost.set(member.peer, { member, lostAt: this.#clock.now() });
    while (this.#lost.size > LOST_MEMBERS_MAX) {
      const oldest = this.lost().reduce((a, b) => (a.lostAt <= b.lostAt ? a : b));
      this.#lost.delete(oldest.member.peer);
    }
    this.#remove(new Set([member.peer]), true);
  }

  /** Drops a far peer without holding it dead. */
  forget(peer: PeerId): void {
    this.#remove(new Set([peer]), false);
  }

  /** The dead member whose turn it is to be tried again. */
  nextLost(): Member | undefined {
    const record = this.lost().find(({ member }) => member.departure !== 'left');
    if (!record) return undefined;

    this.#lost.delete(record.member.peer);
    this.#lost.set(record.member.peer, record);
    return record.member;
  }

  /** Keeps the view at O(log N): drops whoever is neither leaf, finger nor otherwise needed. */
  prune(isNeeded: (peer: PeerId) => boolean): void {
    const excess = this.#live.size - SMALL_OVERLAY_MEMBERS;
    if (this.#live.size < SMALL_OVERLAY_MEMBERS / 2) this.#hasOverflowed = false;
    if (excess <= 0) return;

    this.#hasOverflowed = true;
    const spare = [...this.#live.keys()].filter(
      (peer) => !this.#leaves.peers.has(peer) && !this.fingers.peers.has(peer) && !isNeeded(peer),
    );
    if (spare.length > 0) this.#remove(new Set(spare.slice(0, excess)), false);
  }

  /** A new peer with a dead one's name replaces it. The dead one is tried, but not expected. */
  #retireSameName({ name }: Member): void {
    for (const { member } of this.#lost.values()) {
      if (member.name === name) this.#lost.set(member.peer, { member, lostAt: 0 });
    }
  }

  #remove(peers: ReadonlySet<PeerId>, shouldNotify: boolean): void {
    for (const peer of peers) {
      this.#live.delete(peer);
      this.#suspects.delete(peer);
    }
    this.#setRing(this.#ring.without(peers), shouldNotify);
  }

  #setRing(ring: Ring, shouldNotify: boolean): void {
    this.#ring = ring.identifiers.length > 0 ? ring : Ring.of([this.#self]);
    this.#leaves = new LeafSet(this.#ring, this.#self, this.leafCount);
    this.#fingers = undefined;
    if (shouldNotify) for (const listener of this.#listeners) listener();
  }
}
