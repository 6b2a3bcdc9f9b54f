// What an executor does before it runs a CQ, or carries on after a freeze: it catches up with the list.
import type { RingKey } from '../../dht/key.ts';
import type { Overlay } from '../../overlay/overlay.ts';
import { familyRange } from '../../replication/entry.ts';
import type { Replicator } from '../../replication/replicator.ts';
import { chunks, groupBy } from '../../runtime/collections.ts';
import { Limiter } from '../../runtime/limiter.ts';
import { CQS_PER_BATCH } from '../limits.ts';
import type { Roster } from '../roster.ts';

const BATCHES_AT_ONCE = 4;

export class Claims {
  readonly #overlay: Overlay;
  readonly #replicator: Replicator;
  readonly #roster: Roster;

  constructor(overlay: Overlay, replicator: Replicator, roster: Roster) {
    this.#overlay = overlay;
    this.#replicator = replicator;
    this.#roster = roster;
  }

  /**
   * Brings in the newest state, any undelivered notification, and any tombstone or higher epoch.
   * A holder that does not answer is skipped, since monitoring waits for no quorum.
   */
  async claim(
    keys: readonly RingKey[],
    onClaimed: (keys: readonly RingKey[]) => void,
  ): Promise<void> {
    const { tasks } = this.#overlay;
    const limiter = new Limiter({ atOnce: BATCHES_AT_ONCE }, tasks);
    const claimBatch = async (batch: readonly RingKey[]): Promise<void> => {
      await Promise.all([this.#replicator.sync(batch), this.#stopPredecessors(batch)]);
      onClaimed(batch);
      await tasks.sleep(0);
    };

    const batches = [...chunks(keys.toSorted(), CQS_PER_BATCH)];
    await Promise.all(batches.map((batch) => limiter.run(() => claimBatch(batch))));
  }

  /** The first round shows the last executor the new epoch. The second fetches its last writes. */
  async #stopPredecessors(keys: readonly RingKey[]): Promise<void> {
    const { membership } = this.#overlay;
    if (membership.others().length === 0) return;

    const byPredecessor = groupBy(keys, (key) => this.#roster.get(key)?.appointment?.previous);

    await Promise.all(
      Array.from(byPredecessor, async ([peer, own]) => {
        const predecessors = membership.alive().filter((member) => member.peer === peer);
        const ranges = own.map(familyRange);
        const { agreed } = await this.#replicator.reconcileWith(predecessors, ranges);
        await this.#replicator.reconcileWith(agreed, ranges);
      }),
    );
  }
}
