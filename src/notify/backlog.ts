// Which of the notifications stored here have yet to go where.
import type { RingKey } from '../dht/key.ts';
import { type Entry, isOf, ringKeyOf } from '../replication/entry.ts';
import { lanesOf, outboxKind } from '../replication/kinds/outbox-entry.ts';
import { getOrAdd } from '../runtime/collections.ts';

export class Backlog {
  /** For each CQ, the lanes that each of its notifications still has to go down. */
  readonly #cqs = new Map<RingKey, Map<string, readonly string[]>>();

  /** Takes any change to the store, and says whether it concerned a notification. */
  changed(key: string, entry: Entry | undefined): boolean {
    const cq = ringKeyOf(key);
    const lanes = isOf(outboxKind, entry) ? lanesOf(entry.value) : [];
    if (lanes.length > 0) {
      getOrAdd(this.#cqs, cq, () => new Map()).set(key, lanes);
      return true;
    }

    const waiting = this.#cqs.get(cq);
    if (!waiting?.delete(key)) return false;
    if (waiting.size === 0) this.#cqs.delete(cq);
    return true;
  }

  sizeOf(cq: RingKey): number {
    return this.#cqs.get(cq)?.size ?? 0;
  }

  lanesOf(cq: RingKey): Set<string> {
    return new Set([...(this.#cqs.get(cq)?.values() ?? [])].flat());
  }

  /** The keys of the notifications that wait in a lane, oldest first. */
  waitingIn(cq: RingKey, lane: string): string[] {
    const waiting = [...(this.#cqs.get(cq) ?? [])];
    return waiting.flatMap(([key, lanes]) => (lanes.includes(lane) ? key : [])).sort();
  }
}
