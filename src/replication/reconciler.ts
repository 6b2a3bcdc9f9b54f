// Makes two peers hold the same entries in some key ranges, at a cost that follows the difference.
import { z } from 'zod';
import { method, type Rpc } from '../overlay/rpc.ts';
import type { Contact } from '../overlay/transport.ts';
import { PeercqError } from '../runtime/errors.ts';
import { bySize, entrySchema, type KeyRange, keyRangeSchema } from './entry.ts';
import { RANGE_LISTED_MAX, RANGE_SPLIT_WAYS, RANGES_PER_MESSAGE } from './limits.ts';
import type { Store } from './store.ts';

/** `sum` is the sum of the digests in the range, modulo 2^48. */
const summarySchema = keyRangeSchema.extend({ sum: z.number() });

type Summary = z.infer<typeof summarySchema>;

const digestListSchema = keyRangeSchema.extend({
  digests: z.array(z.tuple([z.string(), z.number()])),
});

type DigestList = z.infer<typeof digestListSchema>;

const COMPARE = method({
  name: 'compare',
  request: z.array(summarySchema).max(RANGES_PER_MESSAGE),
  /** Of the ranges that differ, small ones are listed and large ones are split. */
  reply: z.object({ listings: z.array(digestListSchema), splits: z.array(summarySchema) }),
});

const PULL = method({
  name: 'pull',
  request: z.array(z.string()),
  /** As many as fit a message, in the order asked. */
  reply: z.array(entrySchema),
});

const GIVE = method({
  name: 'give',
  request: z.array(entrySchema),
  /** Whether it could take them all. It stores those that it can. */
  reply: z.boolean(),
});

/** With `give`, this peer fetches nothing, since it is about to delete its copy. */
export type Direction = 'both' | 'give';

export class Reconciler {
  readonly #store: Store;
  readonly #rpc: Rpc;

  constructor(store: Store, rpc: Rpc) {
    this.#store = store;
    this.#rpc = rpc;

    rpc.handle(COMPARE, async (summaries) => {
      await store.settled();
      return this.#compare(summaries);
    });
    rpc.handle(PULL, (keys) => {
      const [batch = []] = bySize(store.entries(keys), ({ size }) => size);
      return batch;
    });
    rpc.handle(GIVE, (entries) => store.mergeEach(entries));
  }

  /** Resolves once both have stored what the other had, with whether this peer lacked anything. */
  async reconcile(
    peer: Contact,
    ranges: readonly KeyRange[],
    direction: Direction,
  ): Promise<boolean> {
    let hasPulled = false;
    let isWhole = true;

    // Working from the last key back sends children before their head. So no peer learns of a
    // CQ's new state without the notification that came with it.
    const open = ranges.map((range) => this.#summarize(range));
    while (open.length > 0) {
      const { listings, splits } = await this.#rpc.call(
        peer,
        COMPARE,
        open.splice(-RANGES_PER_MESSAGE),
      );
      for (const theirs of splits) {
        const ours = this.#summarize(theirs);
        const hasNothingToDo = direction === 'give' && this.#store.index.count(theirs) === 0;
        if (ours.sum !== theirs.sum && !hasNothingToDo) open.push(ours);
      }

      const { toPull, toPush } = this.#difference(listings);
      if (direction === 'both' && !(await this.#pull(peer, toPull))) isWhole = false;
      for (const batch of bySize(this.#store.entries(toPush), ({ size }) => size)) {
        if (!(await this.#rpc.call(peer, GIVE, batch))) isWhole = false;
      }
      hasPulled ||= toPull.length > 0;
    }

    if (isWhole) return hasPulled;
    throw new PeercqError(
      'refused',
      `This peer and ${peer.peer} refuse some of each other's entries.`,
    );
  }

  #compare(summaries: readonly Summary[]): z.infer<typeof COMPARE.reply> {
    const listings: DigestList[] = [];
    const splits: Summary[] = [];

    const { index } = this.#store;
    for (const { from, to, sum } of summaries) {
      const range = { from, to };
      if (index.sum(range) === sum) continue;

      const count = index.count(range);
      if (count <= RANGE_LISTED_MAX) {
        const digests: [string, number][] = [];
        this.#store.visit(range, (key, digest) => digests.push([key, digest]));
        listings.push({ from, to, digests });
        continue;
      }

      const starts = [from, ...index.cuts(range, Math.ceil(count / RANGE_SPLIT_WAYS))];
      for (const [at, start] of starts.entries()) {
        splits.push(this.#summarize({ from: start, to: starts[at + 1] ?? to }));
      }
    }
    return { listings, splits };
  }

  #difference(listings: readonly DigestList[]): { toPull: string[]; toPush: string[] } {
    const toPull: string[] = [];
    const toPush: string[] = [];

    for (const listing of listings) {
      const theirs = new Map(listing.digests);
      for (const [key, digest] of theirs) if (this.#store.digest(key) !== digest) toPull.push(key);
      this.#store.visit(listing, (key, digest) => theirs.get(key) === digest || toPush.push(key));
    }
    return { toPull: toPull.sort().reverse(), toPush: toPush.sort().reverse() };
  }

  async #pull(peer: Contact, keys: readonly string[]): Promise<boolean> {
    let isWhole = true;
    for (let rest = keys; rest.length > 0; ) {
      const entries = await this.#rpc.call(peer, PULL, [...rest]);
      if (!(await this.#store.mergeEach(entries))) isWhole = false;

      const last = entries.at(-1);
      rest = last ? rest.filter((key) => key < last.key) : [];
    }
    return isWhole;
  }

  #summarize({ from, to }: KeyRange): Summary {
    return { from, to, sum: this.#store.index.sum({ from, to }) };
  }
}
