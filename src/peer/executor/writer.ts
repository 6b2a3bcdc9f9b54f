// An executor's writes: to the CQ's list, and to this peer, whose copy is the one that it works from.
import type { Overlay } from '../../overlay/overlay.ts';
import type { Entry } from '../../replication/entry.ts';
import type { Replicator, Write } from '../../replication/replicator.ts';
import { batched } from '../../runtime/batcher.ts';
import { CQS_PER_BATCH } from '../limits.ts';

/** For entries of one CQ. It rejects unless this peer is among those that stored them. */
export type Save = (entries: readonly Entry[]) => Promise<true>;

export function createWriter(
  overlay: Pick<Overlay, 'self' | 'tasks'>,
  replicator: Replicator,
  isDeferred: boolean,
): Save {
  const write = batched(overlay.tasks, CQS_PER_BATCH, (all: Write[]) => replicator.write(all));

  return async (entries) => {
    const { holders, error } = await write({ entries, alsoTo: [overlay.self], isDeferred });
    if (!holders.includes(overlay.self.peer)) throw error;
    return true;
  };
}
