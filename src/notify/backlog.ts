// Which of the notifications stored here have yet to go where.
import type { RingKey } from '../dht/key.ts';
import { type Entry, isOf, ringKeyOf } from '../replication/entry.ts';
import { lanesOf, outboxKind } from '../replication/kinds/outbox-entry.ts';
import { getOrAdd } from '../runtime/collections.ts';

interface Queue {
  /** For each notification, the lanes that it still has to go down. */
  readonly pending: Map<string, readonly string[]>;
  /** For each lane, the keys that wait in it, oldest first. */
  readonly lanes: Map<string, string[]>;
}

export class Backlog {
  readonly #queues = new Map<RingKey, Queue>();

  /** Takes any change to the store, and says whether it concerned a pending notification. */
  changed(key: string, entry: Entry | undefined): boolean {
    const cq = ringKeyOf(key);
    const before = this.#queues.get(cq)?.pending.get(key) ?? [];
    const after = isOf(outboxKind, entry) ? lanesOf(entry.value) : [];
    if (before.length === 0 && after.length === 0) return false;

    const { pending, lanes } = getOrAdd(
      this.#queues,
      cq,
      (): Queue => ({ pending: new Map(), lanes: new Map() }),
    );
    for (const lane of new Set([...before, ...after])) {
      const keys = getOrAdd(lanes, lane, () => []);
      if (!after.includes(lane)) keys.splice(keys.indexOf(key), 1);
      else if (!before.includes(lane))
        keys.splice(keys.findLastIndex((other) => other < key) + 1, 0, key);
      if (keys.length === 0) lanes.delete(lane);
    }

    if (after.length > 0) pending.set(key, after);
    else pending.delete(key);
    if (pending.size === 0) this.#queues.delete(cq);
    return true;
  }

  has(key: string): boolean {
    return this.#queues.get(ringKeyOf(key))?.pending.has(key) ?? false;
  }

  sizeOf(cq: RingKey): number {
    return this.#queues.get(cq)?.pending.size ?? 0;
  }

  lanesOf(cq: RingKey): string[] {
    return [...(this.#queues.get(cq)?.lanes.keys() ?? [])];
  }

  /** The keys of the notifications that wait in a lane, oldest first. It changes as the store does. */
  waitingIn(cq: RingKey, lane: string): readonly string[] {
    return this.#queues.get(cq)?.lanes.get(lane) ?? [];
  }
}
