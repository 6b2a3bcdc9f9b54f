// Writes, reads and syncs entries on their replication lists (thesis 2.3.5.1). It waits for no quorum.
import { z } from 'zod';
import type { PeerId } from '../dht/identifiers.ts';
import type { RingKey } from '../dht/key.ts';
import type { Placement } from '../overlay/lookup.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { method } from '../overlay/rpc.ts';
import { getOrAdd, uniqueBy } from '../runtime/collections.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import { required } from '../runtime/invariant.ts';
import {
  bySize,
  type Entry,
  entrySchema,
  familyRange,
  isHead,
  type KeyRange,
  ringKeyOf,
} from './entry.ts';
import { noHolder, Reader, type ReadFilter } from './reader.ts';
import { type Direction, Reconciler } from './reconciler.ts';
import type { Store } from './store.ts';

const PUSH = method({
  name: 'push',
  request: z.array(entrySchema),
  /** The keys for which the receiver knew more than it was sent. */
  reply: z.array(z.string()),
});

export interface Write {
  /** Of one family. Each holder stores all of them or none. */
  readonly entries: readonly Entry[];
  /** Holders beyond the replication list, such as an executor. */
  readonly alsoTo?: readonly Member[];
  /** Waits only for the owner and `alsoTo`, and lets the other copies follow. */
  readonly isDeferred?: boolean;
}

export interface Receipt {
  readonly placement: Placement;
  /** Who has it on disk. */
  readonly holders: readonly PeerId[];
  /** Why some other holder has not. */
  readonly error?: PeercqError;
}

export class Replicator {
  readonly store: Store;
  readonly #reader: Reader;
  readonly #reconciler: Reconciler;
  readonly #overlay: Overlay;

  constructor(overlay: Overlay, store: Store) {
    this.store = store;
    this.#reader = new Reader(overlay, store);
    this.#reconciler = new Reconciler(store, overlay.rpc);
    this.#overlay = overlay;

    overlay.rpc.handle(PUSH, async (entries) => {
      await store.merge(entries);
      return entries.flatMap(({ key, digest }) => (store.digest(key) === digest ? [] : key));
    });
  }

  /**
   * Waits for every holder that is not suspected. The function that it gives says how each write
   * went, and throws for one that nobody stored.
   */
  async write(writes: readonly Write[]): Promise<(write: Write) => Receipt> {
    const keyOf = ({ entries }: Write): RingKey =>
      ringKeyOf(required(entries[0], 'the first entry of a write').key);
    const receipts = new Map<
      Write,
      { placement: Placement; holders: PeerId[]; error?: PeercqError }
    >();
    const shipments = new Map<PeerId, { to: Member; writes: Write[]; isAwaited: boolean }>();

    for (const { placement, items } of await this.#overlay.lookup.locateAll(writes, keyOf)) {
      for (const write of items) {
        const { alsoTo = [], isDeferred } = write;
        receipts.set(write, { placement, holders: [] });

        for (const to of uniqueBy([...placement.replicas, ...alsoTo], ({ peer }) => peer)) {
          const shipment = getOrAdd(shipments, to.peer, () => ({
            to,
            writes: [],
            isAwaited: false,
          }));
          shipment.writes.push(write);
          shipment.isAwaited ||=
            !isDeferred || to.peer === placement.replicas[0]?.peer || alsoTo.includes(to);
        }
      }
    }

    const ship = async (to: Member, shipped: readonly Write[]): Promise<void> => {
      let error: PeercqError | undefined;
      for (const batch of bySize(shipped, sizeOfWrite)) {
        error ??= await this.#push(to, batch);
        for (const receipt of batch.map((write) => required(receipts.get(write), 'a receipt'))) {
          if (!error) receipt.holders.push(to.peer);
          else if (receipt.error?.code !== 'storage') receipt.error = error;
        }
      }
    };
    await Promise.all(
      Array.from(shipments.values(), ({ to, writes: shipped, isAwaited }) => {
        const shipping = this.#overlay.tasks.run(() => ship(to, shipped));
        return isAwaited ? shipping : undefined;
      }),
    );

    return (write) => {
      const receipt = receipts.get(write);
      if (receipt?.holders.length) return receipt;
      throw receipt?.error ?? noHolder();
    };
  }

  /** For one write. */
  async put(write: Write): Promise<Receipt> {
    return (await this.write([write]))(write);
  }

  /** Everything in the ranges, merged from every holder that answers. No range may span two families. */
  read(ranges: readonly KeyRange[], filter: ReadFilter = {}): Promise<Entry[]> {
    return this.#reader.read(ranges, filter);
  }

  /** Reconciles this peer's copy of some families with every holder that answers. */
  async sync(keys: readonly RingKey[]): Promise<void> {
    const groups = await this.#overlay.lookup.locateAll(keys, (key) => key);
    await Promise.all(
      groups.map(({ placement, items }) =>
        this.reconcileWith(placement.replicas, items.map(familyRange)),
      ),
    );
  }

  async reconcileWith(
    members: readonly Member[],
    ranges: readonly KeyRange[],
    direction: Direction = 'both',
  ): Promise<{ agreed: Member[]; hasPulled: boolean }> {
    const outcomes = await Promise.all(
      members.map((member) =>
        member.peer === this.#overlay.self.peer
          ? false
          : attempt(this.#reconciler.reconcile(member, ranges, direction)),
      ),
    );
    const agreed = members.filter((_, index) => outcomes[index] !== undefined);
    return { agreed, hasPulled: outcomes.includes(true) };
  }

  async #push(to: Member, writes: readonly Write[]): Promise<PeercqError | undefined> {
    try {
      const entries = writes.flatMap((write) => write.entries);
      if (to.peer === this.#overlay.self.peer) {
        await this.store.merge(entries);
        return undefined;
      }

      // This is how an executor that was replaced behind its back first hears of it. It fetches the
      // whole family, since a head is no use without the children that it refers to.
      const ahead = new Set(await this.#overlay.rpc.call(to, PUSH, entries));
      const families = writes
        .filter((write) => write.alsoTo?.some(({ peer }) => peer === this.#overlay.self.peer))
        .flatMap((write) => write.entries.filter(({ key }) => isHead(key) && ahead.has(key)));
      if (families.length > 0)
        await this.reconcileWith(
          [to],
          families.map(({ key }) => familyRange(key)),
        );
      return undefined;
    } catch (error) {
      if (error instanceof PeercqError) return error;
      throw error;
    }
  }
}

function sizeOfWrite({ entries }: Write): number {
  return entries.reduce((bytes, { size }) => bytes + size, 0);
}
