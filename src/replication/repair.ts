// Restores the replica count of this peer's arcs. Join, leave, crash and healing all take this path.
import { identifiersOf } from '../dht/identifiers.ts';
import type { Arc, RingKey } from '../dht/key.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { chunks } from '../runtime/collections.ts';
import { END, rangesOf } from './entry.ts';
import { ENTRIES_PER_DROP, EXPIRY_SWEEP_MS } from './limits.ts';
import type { Replicator } from './replicator.ts';

/** Lets the news of one event, such as a joiner's several hellos, arrive together. */
const GATHER_MS = 100;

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
  #arcs = new Map<RingKey, ArcState>();

  constructor(overlay: Overlay, replicator: Replicator) {
    this.#overlay = overlay;
    this.#replicator = replicator;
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

    tasks.every(timing.repairMs, async () => {
      if (!(await this.#repairArcs(true))) repairSoon();
    });
    tasks.every(EXPIRY_SWEEP_MS, () => this.#dropExpired());

    await this.#repairArcs(true);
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
      if (due.length === 0) return [key, { arc, agreed: replicas, isWhole: true }];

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

  async #dropExpired(): Promise<void> {
    const { store } = this.#replicator;
    for (const keys of chunks(store.keys({ from: '', to: END }), ENTRIES_PER_DROP)) {
      const expired = [...store.entries(keys)].filter((entry) => store.isExpired(entry));
      await store.drop(new Map(expired.map(({ key, digest }) => [key, digest])));
      await this.#overlay.tasks.sleep(GATHER_MS);
    }
  }
}
