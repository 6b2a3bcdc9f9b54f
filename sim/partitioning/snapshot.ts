// Strict matching on a ring that stands still: gives every CQ its ring key and its owner.
import type { Identifier } from '../../src/dht/identifiers.ts';
import type { RingKey } from '../../src/dht/key.ts';
import { Ring } from '../../src/dht/ring.ts';
import { BUCKET_SIZE, bucketKey, groupedKey } from '../../src/partitioning/ring-key.ts';
import type { Progress } from '../report/progress.ts';
import type { Cq, Source, Workload } from './workload.ts';

/** The paper's grouping factor, or our buckets. */
export type Grouping = number | 'buckets';

/** Hashing takes most of a run, so one snapshot can serve many ways of matching. */
export interface Snapshot {
  readonly workload: Workload;
  readonly grouping: Grouping;
  readonly ring: Ring;
  /** The owner of each of the workload's CQs. */
  readonly owners: readonly Identifier[];
}

export const PROGRESS_EVERY_CQS = 4096;

export function takeSnapshot(workload: Workload, grouping: Grouping, progress: Progress): Snapshot {
  const ring = Ring.of(workload.donors);
  const posted = new Map<Source, number>();

  const ringKeyOf = ({ source, item }: Cq, unique: string): RingKey => {
    if (grouping !== 'buckets') return groupedKey(source.fetchKey, `${item}`, grouping, unique);

    const earlier = posted.get(source) ?? 0;
    posted.set(source, earlier + 1);
    return bucketKey(source.fetchKey, Math.floor(earlier / BUCKET_SIZE), unique);
  };

  const owners = workload.cqs.map((cq, index) => {
    if (index % PROGRESS_EVERY_CQS === 0) progress('Finding owners', index / workload.cqs.length);
    return ring.owner(ringKeyOf(cq, `cq-${workload.seed}-${index}`));
  });
  return { workload, grouping, ring, owners };
}

export function groupingName(grouping: Grouping): string {
  return grouping === 'buckets' ? grouping : `a = ${grouping}`;
}
