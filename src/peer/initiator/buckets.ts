// Numbers a source's CQs, so that they fill one bucket at a time. The count is a hint, and may be lost.
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import type { RingKey } from '../../dht/key.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { method } from '../../overlay/rpc.ts';
import { BUCKET_SIZE, bucketKey } from '../../partitioning/ring-key.ts';
import { groupBy } from '../../runtime/collections.ts';
import { attempt } from '../../runtime/errors.ts';
import { BUCKET_COUNTS_MAX } from '../limits.ts';

const RESERVE = method({
  name: 'reserve',
  request: z.array(z.object({ fetchKey: z.string(), count: z.int().min(1) })),
  /** For each source, how many were reserved before. */
  reply: z.array(z.int()),
});

export class Buckets {
  readonly #overlay: Overlay;
  readonly #counts = new LRUCache<string, number>({
    maxSize: BUCKET_COUNTS_MAX,
    sizeCalculation: () => 1,
  });

  constructor(overlay: Overlay) {
    this.#overlay = overlay;

    overlay.rpc.handle(RESERVE, (requests) =>
      requests.map(({ fetchKey, count }) => {
        const before = this.#counts.get(fetchKey) ?? 0;
        this.#counts.set(fetchKey, before + count);
        return before;
      }),
    );
  }

  /** A ring key for each CQ, by its id. The owner of a source's bucket 0 keeps the count. */
  async assign(cqs: readonly { id: string; fetchKey: string }[]): Promise<Map<string, RingKey>> {
    const { lookup, rpc } = this.#overlay;
    const sources = groupBy(cqs, ({ fetchKey }) => fetchKey);
    const groups = await lookup.locateAll(sources, ([fetchKey]) => bucketKey(fetchKey, 0, ''));
    const keys = new Map<string, RingKey>();

    await Promise.all(
      groups.map(async ({ placement, items }) => {
        const [owner] = placement.replicas;
        const requests = items.map(([fetchKey, own]) => ({ fetchKey, count: own.length }));
        const starts = owner && (await attempt(rpc.call(owner, RESERVE, requests)));

        for (const [source, [fetchKey, own]] of items.entries()) {
          for (const [at, { id }] of own.entries()) {
            const bucket = Math.floor(((starts?.[source] ?? 0) + at) / BUCKET_SIZE);
            keys.set(id, bucketKey(fetchKey, bucket, id));
          }
        }
      }),
    );
    return keys;
  }
}
