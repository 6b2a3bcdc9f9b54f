// The sources and targets that this peer lately could not reach, although another peer could.
// It bids low for them, so that an owner does not move their CQs straight back.
import { LRUCache } from 'lru-cache';
import type { Timers } from '../../runtime/clock.ts';
import { UNREACHABLE_MAX, UNREACHABLE_MS } from '../limits.ts';
import type { Need } from './need.ts';

export class Unreachable {
  readonly #timers: Timers;
  /** By fetch key or target URL, the monotonic time until which it counts. */
  readonly #until = new LRUCache<string, number>({
    maxSize: UNREACHABLE_MAX,
    sizeCalculation: () => 1,
  });

  constructor(timers: Timers) {
    this.#timers = timers;
  }

  add(fetchKeyOrTarget: string): void {
    this.#until.set(fetchKeyOrTarget, this.#timers.monotonic() + UNREACHABLE_MS);
  }

  affects({ fetchKey, targets }: Need): boolean {
    const now = this.#timers.monotonic();
    return [fetchKey, ...targets].some((key) => (this.#until.get(key) ?? now) > now);
  }
}
