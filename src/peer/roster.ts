// The CQs stored here that have work to do, and who should do it. The owner and executor roles follow it.
import type { PeerId } from '../dht/identifiers.ts';
import type { RingKey } from '../dht/key.ts';
import { Backlog } from '../notify/backlog.ts';
import { END, isHead, isOf, type KeyRange, ringKeyOf } from '../replication/entry.ts';
import {
  type CqValue,
  cqKind,
  isActive,
  isLive,
  type LiveCq,
} from '../replication/kinds/cq-entry.ts';
import type { Changes, Store } from '../replication/store.ts';
import { compareText } from '../runtime/collections.ts';
import { interned } from '../runtime/intern.ts';
import { SortedMap } from '../runtime/sorted-map.ts';

/** In place of an executor, until one has been appointed. */
export const NOBODY = '';

/** `cq` is absent once the CQ has nothing left to run or send, or is no longer stored here. */
type Listener = (key: RingKey, cq: LiveCq | undefined) => void;

export class Roster {
  readonly backlog = new Backlog();
  readonly #store: Store;
  readonly #executors = new SortedMap<RingKey, PeerId>(undefined, compareText);
  readonly #listeners: Listener[] = [];

  constructor(store: Store) {
    this.#store = store;
    store.onChange((changes) => this.#changed(changes));
  }

  get isEmpty(): boolean {
    return this.#executors.isEmpty;
  }

  /** The listener hears of every change to a CQ or its notifications. */
  onChange(listener: Listener): void {
    this.#listeners.push(listener);
  }

  get(key: RingKey): LiveCq | undefined {
    const cq = this.#store.get(cqKind, key);
    return this.#hasWork(key, cq) ? cq : undefined;
  }

  /** `NOBODY` until one has been appointed, and absent for a CQ that is not on the roster. */
  executorOf(key: RingKey): PeerId | undefined {
    return this.#executors.get(key);
  }

  /** Visits CQs in the order of their keys, until the visitor returns false. */
  visit(
    visitor: (key: RingKey, executor: PeerId) => unknown,
    { from, to }: KeyRange = { from: '', to: END },
  ): void {
    this.#executors.forRange(from, to, false, (key, executor) =>
      visitor(key, executor) === false ? { break: true } : undefined,
    );
  }

  #changed(changes: Changes): void {
    const touched = new Set<RingKey>();
    for (const [key, entry] of changes) {
      if (!isHead(key)) {
        if (this.backlog.changed(key, entry)) touched.add(ringKeyOf(key));
      } else if (entry ? isOf(cqKind, entry) : this.#executors.has(key)) {
        touched.add(key);
      }
    }

    for (const key of touched) {
      const entry = changes.has(key) ? changes.get(key) : this.#store.entry(key);
      const value = isOf(cqKind, entry) ? entry.value : undefined;
      const cq = this.#hasWork(key, value) ? value : undefined;

      if (!cq) this.#executors.delete(key);
      else this.#appoint(key, cq.appointment?.executor ?? NOBODY);
      for (const listener of this.#listeners) listener(key, cq);
    }
  }

  #hasWork(key: RingKey, cq: CqValue | undefined): cq is LiveCq {
    return isLive(cq) && (isActive(key, cq) || this.backlog.sizeOf(key) > 0);
  }

  /** An unchanged entry is left alone, so that the tree keeps sharing its key with the store's index. */
  #appoint(key: RingKey, executor: PeerId): void {
    if (this.#executors.get(key) !== executor) this.#executors.set(key, interned(executor));
  }
}
