// Writes, reads and syncs entries on their replication lists (thesis 2.3.5.1). It waits for no quorum.
import { z } from 'zod';
import type { PeerId } from '../dht/identifiers.ts';
import { KEY_DIGITS, type RingKey } from '../dht/key.ts';
import type { Placement } from '../overlay/lookup.ts';
import type { Member } from '../overlay/member.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { method } from '../overlay/rpc.ts';
import { chunks, compareText, getOrAdd, uniqueBy } from '../runtime/collections.ts';
import { attempt, PeercqError } from '../runtime/errors.ts';
import {
  bySize,
  type Entry,
  entrySchema,
  familyRange,
  isHead,
  type KeyRange,
  keyRangeSchema,
  ringKeyOf,
} from './entry.ts';
import { RANGES_PER_MESSAGE } from './limits.ts';
import { Reconciler, type Way } from './reconciler.ts';
import type { Store } from './store.ts';

const filterSchema = z.object({
  countMax: z.int().min(1).optional(),
  /** Only keys that hold this text. */
  containing: z.string().optional(),
  /** Only children whose name, up to any tab and in lower case, holds this text. */
  titleContaining: z.string().optional(),
});

type ReadFilter = z.infer<typeof filterSchema>;

const READ = method({
  name: 'read',
  request: filterSchema.extend({ ranges: z.array(keyRangeSchema).max(RANGES_PER_MESSAGE) }),
  reply: z.object({ entries: z.array(entrySchema), isComplete: z.boolean() }),
});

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
  readonly #reconciler: Reconciler;
  readonly #overlay: Overlay;

  constructor(overlay: Overlay, store: Store) {
    this.store = store;
    this.#reconciler = new Reconciler(store, overlay.rpc);
    this.#overlay = overlay;

    overlay.rpc.handle(PUSH, async (entries) => {
      await store.merge(entries);
      return entries.flatMap(({ key, digest }) => (store.digest(key) === digest ? [] : key));
    });
    overlay.rpc.handle(READ, ({ ranges, ...filter }) => {
      const { countMax = Number.POSITIVE_INFINITY } = filter;
      const keys = ranges.flatMap((range) => {
        const found: string[] = [];
        store.visit(range, (key) => !passes(key, filter) || found.push(key) <= countMax);
        return found;
      });
      const [entries = []] = bySize(store.entries(keys.slice(0, countMax)), ({ size }) => size);
      return { entries, isComplete: entries.length === keys.length };
    });
  }

  /**
   * Waits for every holder that is not suspected. The function that it gives says how each write
   * went, and throws for one that nobody stored.
   */
  async write(writes: readonly Write[]): Promise<(write: Write) => Receipt> {
    const keyOf = ({ entries }: Write): RingKey => ringKeyOf(entries[0]?.key ?? '');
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
        for (const receipt of batch.flatMap((write) => receipts.get(write) ?? [])) {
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
  async read(ranges: readonly KeyRange[], filter: ReadFilter = {}): Promise<Entry[]> {
    const groups = await this.#overlay.lookup.locateAll(ranges, ({ from }) => ringKeyOf(from));

    const readGroup = async ({ placement, items }: (typeof groups)[number]): Promise<Entry[]> => {
      const answers = await Promise.all(
        placement.replicas.map((holder) => attempt(this.#readFrom(holder, items, filter))),
      );
      if (answers.every((answer) => answer === undefined)) throw noHolder();

      const merged = new Map<string, Entry>();
      for (const entry of answers.flatMap((answer) => answer ?? [])) {
        const held = merged.get(entry.key);
        if (held?.digest === entry.digest) continue;

        this.store.validate(entry);
        merged.set(entry.key, held ? this.store.combine(held, entry) : entry);
      }
      return [...merged.values()]
        .sort((a, b) => compareText(a.key, b.key))
        .slice(0, filter.countMax);
    };
    return (await Promise.all(groups.map(readGroup))).flat();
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
    way: Way = 'both',
  ): Promise<{ agreed: Member[]; hasPulled: boolean }> {
    const outcomes = await Promise.all(
      members.map((member) =>
        member.peer === this.#overlay.self.peer
          ? false
          : attempt(this.#reconciler.reconcile(member, ranges, way)),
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

  async #readFrom(
    holder: Member,
    ranges: readonly KeyRange[],
    filter: ReadFilter,
  ): Promise<Entry[]> {
    const found: Entry[] = [];
    const sorted = uniqueBy(ranges, ({ from }) => from).sort((a, b) => compareText(a.from, b.from));

    for (let rest of chunks(sorted, RANGES_PER_MESSAGE)) {
      while (rest.length > 0 && found.length < (filter.countMax ?? Number.POSITIVE_INFINITY)) {
        const page = await this.#overlay.rpc.call(holder, READ, { ...filter, ranges: rest });
        found.push(...page.entries);

        const last = page.entries.at(-1);
        if (page.isComplete || !last) break;

        const next = `${last.key}\u0001`;
        rest = rest.flatMap(({ from, to }) =>
          to > next ? { from: from > next ? from : next, to } : [],
        );
      }
    }
    return found;
  }
}

function passes(key: string, { containing = '', titleContaining }: ReadFilter): boolean {
  if (titleContaining === undefined) return key.includes(containing);

  const [title = ''] = key.slice(KEY_DIGITS + 1).split('\t');
  return title.toLowerCase().includes(titleContaining);
}

function sizeOfWrite({ entries }: Write): number {
  return entries.reduce((bytes, { size }) => bytes + size, 0);
}

function noHolder(): PeercqError {
  return new PeercqError('unavailable', 'No peer that holds this answered. Try again in a moment.');
}
