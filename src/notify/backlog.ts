// An index of the stored notifications that are still pending, by CQ and destination.
import type { RingKey } from '../dht/key.ts';
import { type Entry, isOf, ringKeyOf } from '../replication/entry.ts';
import { destinationsOf, outboxKind } from '../replication/kinds/outbox-entry.ts';
import { getOrAdd } from '../runtime/collections.ts';

interface Queue {
  /** For each notification, the destinations that it has yet to reach. */
  readonly pending: Map<string, readonly string[]>;
  /** For each destination, the keys that wait for it, oldest first. */
  readonly destinations: Map<string, string[]>;
}

export class Backlog {
  readonly #queues = new Map<RingKey, Queue>();

  /** Takes any change to the store, and says whether it concerned a pending notification. */
  changed(key: string, entry: Entry | undefined): boolean {
    const cq = ringKeyOf(key);
    const before = this.#queues.get(cq)?.pending.get(key) ?? [];
    const after = isOf(outboxKind, entry) ? destinationsOf(entry.value) : [];
    if (before.length === 0 && after.length === 0) return false;

    const { pending, destinations } = getOrAdd(
      this.#queues,
      cq,
      (): Queue => ({ pending: new Map(), destinations: new Map() }),
    );
    for (const destination of new Set([...before, ...after])) {
      const keys = getOrAdd(destinations, destination, () => []);
      if (!after.includes(destination)) keys.splice(keys.indexOf(key), 1);
      else if (!before.includes(destination))
        keys.splice(keys.findLastIndex((other) => other < key) + 1, 0, key);
      if (keys.length === 0) destinations.delete(destination);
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

  destinationsOf(cq: RingKey): string[] {
    return [...(this.#queues.get(cq)?.destinations.keys() ?? [])];
  }

  /** The keys of the pending notifications, oldest first. The array changes as the store does. */
  waitingFor(cq: RingKey, destination: string): readonly string[] {
    return this.#queues.get(cq)?.destinations.get(destination) ?? [];
  }
}
