// The CQs stored here that have work to do, and who should do it. The owner and executor roles follow it.
import type { PeerId } from '../dht/identifiers.ts';
import type { RingKey } from '../dht/key.ts';
import { Backlog } from '../notify/backlog.ts';
import { isHead, isOf, ringKeyOf } from '../replication/entry.ts';
import { cqKind, isActive, isLive, type LiveCq } from '../replication/kinds/cq-entry.ts';
import type { Changes, Store } from '../replication/store.ts';

/** `cq` is absent once the CQ has nothing left to run or send, or is no longer stored here. */
type Listener = (key: RingKey, cq: LiveCq | undefined) => void;

export class Roster {
  readonly backlog = new Backlog();
  readonly #store: Store;
  readonly #executors = new Map<RingKey, PeerId | undefined>();
  /** One copy of each peer id, where the disk gives a new one with every entry. */
  readonly #peers = new Map<PeerId, PeerId>();
  readonly #listeners: Listener[] = [];

  constructor(store: Store) {
    this.#store = store;
    store.onChange((changes) => this.#changed(changes));
  }

  /** By ring key. The executor is absent until one has been appointed. */
  get executors(): ReadonlyMap<RingKey, PeerId | undefined> {
    return this.#executors;
  }

  /** The listener hears of every change to a CQ or its notifications. */
  onChange(listener: Listener): void {
    this.#listeners.push(listener);
  }

  get(key: RingKey): LiveCq | undefined {
    const cq = this.#executors.has(key) ? this.#store.get(cqKind, key) : undefined;
    return isLive(cq) ? cq : undefined;
  }

  #changed(changes: Changes): void {
    const touched = new Set<RingKey>();
    for (const [key, entry] of changes) {
      const isCq = isHead(key) && (isOf(cqKind, entry) || this.#executors.has(key));
      if (isCq || (!isHead(key) && this.backlog.changed(key, entry))) touched.add(ringKeyOf(key));
    }

    for (const key of touched) {
      const entry = changes.has(key) ? changes.get(key) : this.#store.entry(key);
      const cq = isOf(cqKind, entry) && isLive(entry.value) ? entry.value : undefined;
      const hasWork = cq !== undefined && (isActive(key, cq) || this.backlog.sizeOf(key) > 0);

      if (hasWork)
        this.#executors.set(key, cq.appointment && this.#shared(cq.appointment.executor));
      else this.#executors.delete(key);
      for (const listener of this.#listeners) listener(key, hasWork ? cq : undefined);
    }
  }

  #shared(peer: PeerId): PeerId {
    if (this.#peers.size > 1_000) this.#peers.clear();
    if (!this.#peers.has(peer)) this.#peers.set(peer, peer);
    return this.#peers.get(peer) ?? peer;
  }
}
