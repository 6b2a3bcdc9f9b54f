// Limits the rate of requests, with a token bucket for each client address.
import { LRUCache } from 'lru-cache';
import type { Clock } from '../../../src/runtime/clock.ts';
import { CLIENTS_REMEMBERED_MAX } from '../limits.ts';

interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

export class RateLimiter {
  readonly #rate: Rate;
  readonly #clock: Clock;
  readonly #buckets = new LRUCache<string, { left: number; atMs: number }>({
    max: CLIENTS_REMEMBERED_MAX,
  });

  constructor(rate: Rate, clock: Clock) {
    this.#rate = rate;
    this.#clock = clock;
  }

  /** Whether the client may make one more request now. A refused request uses no token. */
  take(client: string): boolean {
    const { perSecond, burst } = this.#rate;
    const nowMs = this.#clock.monotonic();
    const before = this.#buckets.get(client) ?? { left: burst, atMs: nowMs };
    const left = Math.min(burst, before.left + ((nowMs - before.atMs) * perSecond) / 1000);

    if (left < 1) return false;
    this.#buckets.set(client, { left: left - 1, atMs: nowMs });
    return true;
  }
}
