// Host names to addresses, remembered briefly so that thousands of URLs cost few look-ups.
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import type { Clock } from '../../runtime/clock.ts';
import {
  ADDRESSES_KEPT_MS,
  FAILED_LOOKUP_KEPT_MS,
  HOSTS_REMEMBERED_MAX,
  LOOKUP_TIMEOUT_MS,
} from '../limits.ts';

export type DnsLookup = (host: string) => Promise<LookupAddress[]>;

interface CachedLookup {
  readonly addresses: Promise<LookupAddress[]>;
  /** Infinite while the look-up is under way. */
  expiresAt: number;
}

export class DnsResolver {
  readonly #clock: Clock;
  readonly #lookup: DnsLookup;
  readonly #answers = new LRUCache<string, CachedLookup>({ max: HOSTS_REMEMBERED_MAX });

  constructor(clock: Clock, lookUp: DnsLookup = (host) => lookup(host, { all: true })) {
    this.#clock = clock;
    this.#lookup = lookUp;
  }

  /** Empty if the name does not resolve, or if the signal aborts first. */
  addressesOf(host: string, signal?: AbortSignal): Promise<LookupAddress[]> {
    const family = isIP(host);
    if (family !== 0) return Promise.resolve([{ address: host, family }]);

    const { addresses, expiresAt } = this.#answerFor(host);
    if (!signal || Number.isFinite(expiresAt)) return addresses;

    return new Promise((resolve) => {
      const giveUp = (): void => resolve([]);
      if (signal.aborted) giveUp();
      signal.addEventListener('abort', giveUp);
      void addresses.then(resolve).finally(() => signal.removeEventListener('abort', giveUp));
    });
  }

  #answerFor(host: string): CachedLookup {
    const known = this.#answers.get(host);
    if (known && known.expiresAt > this.#clock.monotonic()) return known;

    const answer: CachedLookup = {
      expiresAt: Number.POSITIVE_INFINITY,
      addresses: this.#ask(host).then((addresses) => {
        const keptMs = addresses.length > 0 ? ADDRESSES_KEPT_MS : FAILED_LOOKUP_KEPT_MS;
        answer.expiresAt = this.#clock.monotonic() + keptMs;
        return addresses;
      }),
    };
    this.#answers.set(host, answer);
    return answer;
  }

  #ask(host: string): Promise<LookupAddress[]> {
    return new Promise((resolve) => {
      const cancel = this.#clock.after(LOOKUP_TIMEOUT_MS, () => resolve([]));
      this.#lookup(host)
        .then(resolve, () => resolve([]))
        .finally(cancel);
    });
  }
}
