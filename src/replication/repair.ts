// Restores the replica count. Join, leave, crash and the healing of a partition all take this path.
import { identifiersOf } from '../dht/identifiers.ts';
import type { Arc, RingKey } from '../dht/key.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { chunks } from '../runtime/collections.ts';
import { END, familyRange, rangesOf, ringKeyOf } from './entry.ts';
import { EXPIRY_SWEEP_MS } from './limits.ts';
import type { Replicator } from './replicator.ts';

/** Lets the news of one event, such as a joiner's several hellos, arrive together. */
const GATHER_MS = 100;

const FAMILIES_PER_HANDOVER = 2_000;

/** How an arc stood after its last repair. */
interface ArcState {
  readonly arc: Arc;
  /** The members of its list that held what this peer held. */
  readonly agreed: readonly Member[];
  readonly isWhole: boolean;
}

export class Repair {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;
  readonly #isInUse: (key: RingKey) => boolean;
  #arcs = new Map<RingKey, ArcState>();

  /** `isInUse` keeps a family here although this peer is not on its list, as an executor's is. */
  constructor(overlay: Overlay, replicator: Replicator, isInUse: (key: RingKey) => boolean) {
    this.#overlay = overlay;
    this.#replicator = replicator;
    this.#isInUse = isInUse;
  }

  /** How many copies the worst of this peer's arcs lacks, of those that known members should give. */
  get replicasShort(): number {
    const copies = Array.from(this.#arcs.values(), ({ agreed }) => agreed.length);
    return Math.max(0, this.#overlay.expectedCopies - Math.min(...copies));
  }

  /** Resolves once this peer has fetched what it owns, so that it never serves an empty arc. */
  async start(): Promise<void> {
    const { tasks, timing, membership } = this.#overlay;

    const repairSoon = tasks.coalesce(GATHER_MS, async () => {
      if (!(await this.#repairArcs(false))) tasks.after(timing.stabilizeMs, repairSoon);
    });
    membership.onChange(repairSoon);
    membership.onChange(tasks.coalesce(timing.probeIntervalMs, () => this.#handOverStrays(false)));

    tasks.every(timing.repairMs, async () => {
      if (!(await this.#repairArcs(true))) repairSoon();
    });
    tasks.every(timing.repairMs, () => this.#handOverStrays(true));
    tasks.every(EXPIRY_SWEEP_MS, () => this.#dropExpired());

    await this.#repairArcs(true);
    void tasks.run(() => this.#handOverStrays(false));
  }

  /** For a peer that has stepped off the ring. Says whether another peer now holds everything. */
  async handOverAll(): Promise<boolean> {
    const { self } = this.#overlay;
    for (const keys of chunks(
      this.#families(() => true),
      FAMILIES_PER_HANDOVER,
    )) {
      const synced = await this.#replicator.sync(keys, 'give');
      if (synced.some(({ agreed }) => agreed.every(({ peer }) => peer === self.peer))) return false;
    }
    return true;
  }

  /** As the owner, reconciles each arc with its list. Says whether every member took part. */
  async #repairArcs(includeUnchanged: boolean): Promise<boolean> {
    const { self, lookup } = this.#overlay;
    if (self.departure) return true;

    const repair = async (key: RingKey): Promise<[RingKey, ArcState]> => {
      const { arc, replicas } = lookup.local(key);
      const before = this.#arcs.get(key);
      const isSameArc = before?.arc.from === arc.from && before.arc.to === arc.to;
      const trusted = isSameArc && !includeUnchanged ? before.agreed : [];

      // A new incarnation has been away, and may have missed writes.
      const due = replicas.filter(
        ({ peer, incarnation }) =>
          !trusted.some((known) => known.peer === peer && known.incarnation === incarnation),
      );
      let outcome = await this.#replicator.reconcileWith(due, rangesOf(arc));
      let failed = due.filter((member) => !outcome.agreed.includes(member));

      // What one member had, the others may still lack.
      if (outcome.hasPulled) {
        outcome = await this.#replicator.reconcileWith(
          replicas.filter((member) => !failed.includes(member)),
          rangesOf(arc),
        );
        failed = replicas.filter((member) => !outcome.agreed.includes(member));
      }

      const agreed = replicas.filter((member) => !failed.includes(member));
      return [key, { arc, agreed, isWhole: failed.length === 0 }];
    };

    this.#arcs = new Map(await Promise.all(identifiersOf(self).map(({ key }) => repair(key))));
    return [...this.#arcs.values()].every(({ isWhole }) => isWhole);
  }

  /** Gives their lists the families that are here although this peer is not on them. */
  async #handOverStrays(mayDrop: boolean): Promise<void> {
    const { membership, rf } = this.#overlay;
    const { store } = this.#replicator;
    const { ring, self } = membership;
    if (self.departure) return;

    const strays = this.#families((key) => !ring.around(key, rf).includes(self.peer));
    for (const keys of chunks(strays.filter(this.#isInUse), FAMILIES_PER_HANDOVER)) {
      await this.#replicator.sync(keys);
    }

    const unused = strays.filter((key) => !this.#isInUse(key));
    for (const keys of chunks(unused, FAMILIES_PER_HANDOVER)) {
      const digests = new Map<string, number>();
      for (const key of keys)
        store.visit(familyRange(key), (child, digest) => digests.set(child, digest));

      const synced = await this.#replicator.sync(keys, 'give');
      if (!mayDrop) continue;

      // Only a whole list, confirmed by all its members, replaces this copy.
      const safe = new Set(
        synced
          .filter(
            ({ agreed }) => agreed.length > rf && agreed.every(({ peer }) => peer !== self.peer),
          )
          .flatMap((group) => group.keys)
          .filter((key) => !this.#isInUse(key)),
      );
      await store.drop(new Map([...digests].filter(([key]) => safe.has(ringKeyOf(key)))));
    }
  }

  /** The ring keys held, in the arcs that pass the test. */
  #families(isWanted: (keyInArc: RingKey) => boolean): RingKey[] {
    const { ring } = this.#overlay.membership;
    const { store } = this.#replicator;
    const families = new Set<RingKey>();

    for (let from = ''; ; ) {
      const [first] = store.keys({ from, to: END }, 1);
      if (first === undefined) return [...families];

      const key = ringKeyOf(first);
      const end = ring.arc(key).to;
      const to = end > key ? end : END;
      if (isWanted(key)) store.visit({ from: key, to }, (child) => families.add(ringKeyOf(child)));
      from = to;
    }
  }

  async #dropExpired(): Promise<void> {
    const { store } = this.#replicator;
    for (const keys of chunks(store.keys({ from: '', to: END }), 1_000)) {
      const expired = [...store.entries(keys)].filter((entry) => store.isExpired(entry));
      await store.drop(new Map(expired.map(({ key, digest }) => [key, digest])));
      await this.#overlay.tasks.sleep(GATHER_MS);
    }
  }
}
