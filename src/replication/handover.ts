// Hands entries to their replication lists when this peer is not on them, and then deletes its copy.
import { type Arc, arcHolds, type RingKey } from '../dht/key.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { chunks } from '../runtime/collections.ts';
import { END, familyRange, type KeyRange, ringKeyOf } from './entry.ts';
import { ENTRIES_PER_DROP } from './limits.ts';
import type { Replicator } from './replicator.ts';

/** What becomes of this peer's copy, once its list has it. */
type Afterwards = 'keep' | 'drop';

interface Given {
  readonly range: KeyRange;
  /** The members of its list that now have everything in it. */
  readonly agreed: readonly Member[];
}

export class Handover {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;
  readonly #isInUse: (key: RingKey) => boolean;
  /** The ranges that a whole list has confirmed, each named by the sum of its entries' digests. */
  #delivered = new Set<number>();

  /** `isInUse` keeps a family here although this peer is not on its list, as an executor's is. */
  constructor(overlay: Overlay, replicator: Replicator, isInUse: (key: RingKey) => boolean) {
    this.#overlay = overlay;
    this.#replicator = replicator;
    this.#isInUse = isInUse;
  }

  start(): void {
    const { tasks, timing, membership } = this.#overlay;
    membership.onChange(tasks.coalesce(timing.probeIntervalMs, () => this.#handOverStrays('keep')));
    tasks.every(timing.repairMs, () => this.#handOverStrays('drop'));
    void tasks.run(() => this.#handOverStrays('keep'));
  }

  /** For a peer that has stepped off the ring. Says whether another peer now holds everything. */
  async giveAll(): Promise<boolean> {
    const { self } = this.#overlay;
    const given = await Promise.all(this.#held().map((range) => this.#sendToLists(range)));
    return given.flat().every(({ agreed }) => agreed.some(({ peer }) => peer !== self.peer));
  }

  /** Copies are deleted only in the periodic round, so a neighbour that comes and goes costs little. */
  async #handOverStrays(afterwards: Afterwards): Promise<void> {
    const { membership, rf } = this.#overlay;
    const { ring, self } = membership;
    if (self.departure) return;

    const delivered = new Set<number>();
    const visit = async (range: KeyRange): Promise<void> => {
      const sum = this.#replicator.store.index.sum(range);
      const isDone = afterwards === 'keep' && this.#delivered.has(sum);
      if (isDone || (await this.#handOver(range, afterwards))) delivered.add(sum);
    };

    const strays = this.#held().filter(({ from }) => !ring.around(from, rf).includes(self.peer));
    await Promise.all(strays.map(visit));
    this.#delivered = delivered;
  }

  /** Says whether all of it is now safe elsewhere, and of no further use here. */
  async #handOver(stray: KeyRange, afterwards: Afterwards): Promise<boolean> {
    const { self, rf } = this.#overlay;
    const { store } = this.#replicator;

    const digests: [key: string, digest: number][] = [];
    const families = new Set<RingKey>();
    store.visit(stray, (key, digest) => {
      if (afterwards === 'drop') digests.push([key, digest]);
      families.add(ringKeyOf(key));
    });

    // Repair does not reach an executor that is off the list, so it fetches the list's news here.
    const inUse = [...families].filter(this.#isInUse);
    await this.#replicator.sync(inUse);
    if (inUse.length === families.size) return false;

    // Only a whole list, confirmed by all its members, replaces this copy.
    const given = await this.#sendToLists(stray);
    const safe = given.filter(
      ({ agreed }) => agreed.length > rf && agreed.every(({ peer }) => peer !== self.peer),
    );

    const droppable = digests.filter(([key]) =>
      safe.some(({ range }) => range.from <= key && key < range.to),
    );
    for (const some of chunks(droppable, ENTRIES_PER_DROP)) {
      await store.drop(new Map(some.filter(([key]) => !this.#isInUse(ringKeyOf(key)))));
    }
    return inUse.length === 0 && safe.length === given.length;
  }

  /** This peer knows little of distant parts of the ring, so it looks each arc up. */
  async #sendToLists({ from, to }: KeyRange): Promise<Given[]> {
    const given: Given[] = [];

    for (let key = this.#firstFamily(from, to); key !== undefined; ) {
      const { arc, replicas } = await this.#overlay.lookup.locate(key);
      const end = endOf(arc, key);
      const range = { from: key, to: end < to ? end : to };
      const { agreed } = await this.#replicator.reconcileWith(replicas, [range], 'give');

      given.push({ range, agreed });
      key = this.#firstFamily(range.to, to);
    }
    return given;
  }

  /** A range for each arc, as this peer sees the ring, in which it holds anything. */
  #held(): KeyRange[] {
    const { ring } = this.#overlay.membership;
    const ranges: KeyRange[] = [];

    for (let key = this.#firstFamily('', END); key !== undefined; ) {
      const to = endOf(ring.arc(key), key);
      ranges.push({ from: key, to });
      key = this.#firstFamily(to, END);
    }
    return ranges;
  }

  #firstFamily(from: string, to: string): RingKey | undefined {
    const [first] = this.#replicator.store.keys({ from, to }, 1);
    return first && ringKeyOf(first);
  }
}

/** Where the stretch of the arc that starts at the key ends. It takes in the key's family at least. */
function endOf(arc: Arc, key: RingKey): string {
  if (!arcHolds(arc, key)) return familyRange(key).to;
  return arc.to > key ? arc.to : END;
}
