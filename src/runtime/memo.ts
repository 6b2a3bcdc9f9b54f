// A bounded cache, through which many definitions share one compiled part.
import { LRUCache } from 'lru-cache';

const CACHE_MAX_ENTRIES = 4096;
const CACHE_MAX_KEY_CHARS = 4_000_000;

export class Memo<T extends object | true> {
  readonly #entries = new LRUCache<string, T>({
    max: CACHE_MAX_ENTRIES,
    maxSize: CACHE_MAX_KEY_CHARS,
    sizeCalculation: (_entry, key) => key.length + 1,
  });

  /** What `make` gave for this key before, if that is still held. A throw is not remembered. */
  get(key: string, make: () => T): T {
    const known = this.#entries.get(key);
    if (known !== undefined) return known;

    const made = make();
    this.#entries.set(key, made);
    return made;
  }
}
