// The key and digest of every entry, in order. A range's sum costs by its pages, not its entries.

import { firstWhere } from '../runtime/collections.ts';
import { required } from '../runtime/invariant.ts';
import type { KeyRange } from './entry.ts';

const PAGE_KEYS_MAX = 128;
const MODULUS = 2 ** 48;

interface Page {
  readonly keys: string[];
  readonly digests: number[];
  sum: number;
}

export class DigestIndex {
  /** None is empty. */
  readonly #pages: Page[] = [];
  /** The first key of each page. */
  readonly #firsts: string[] = [];
  #size = 0;

  get size(): number {
    return this.#size;
  }

  get(key: string): number | undefined {
    const page = this.#pages[this.#pageIndexOf(key)];
    if (!page) return undefined;

    const at = firstAtOrAfter(page.keys, key);
    return page.keys[at] === key ? page.digests[at] : undefined;
  }

  set(key: string, digest: number): void {
    const index = this.#pageIndexOf(key);
    const page = this.#pages[index] ?? this.#insertPage(0, [], []);
    const at = firstAtOrAfter(page.keys, key);

    if (page.keys[at] === key) {
      page.sum = add(page.sum, MODULUS - digestAt(page, at));
      page.digests[at] = digest;
    } else {
      page.keys.splice(at, 0, key);
      page.digests.splice(at, 0, digest);
      if (at === 0) this.#firsts[index] = key;
      this.#size++;
    }
    page.sum = add(page.sum, digest);

    if (page.keys.length <= PAGE_KEYS_MAX) return;

    // Copies have no spare room, where an array that was cut short would keep it.
    const half = PAGE_KEYS_MAX / 2;
    this.#removePage(index);
    this.#insertPage(index, page.keys.slice(half), page.digests.slice(half));
    this.#insertPage(index, page.keys.slice(0, half), page.digests.slice(0, half));
  }

  delete(key: string): void {
    const index = this.#pageIndexOf(key);
    const page = this.#pages[index];
    const at = page ? firstAtOrAfter(page.keys, key) : 0;
    if (page?.keys[at] !== key) return;

    page.sum = add(page.sum, MODULUS - digestAt(page, at));
    page.digests.splice(at, 1);
    page.keys.splice(at, 1);
    this.#size--;

    const [first] = page.keys;
    if (first === undefined) this.#removePage(index);
    else this.#firsts[index] = first;
  }

  /** Visits keys in order, until the visitor returns false. */
  visit(range: KeyRange, visitor: (key: string, digest: number) => unknown): void {
    this.#eachStretch(range, ({ keys, digests }, start, end) => {
      for (let at = start; at < end; at++) {
        if (visitor(required(keys[at], 'a key'), required(digests[at], 'a digest')) === false)
          return false;
      }
      return true;
    });
  }

  count(range: KeyRange): number {
    let count = 0;
    this.#eachStretch(range, (_page, start, end) => {
      count += end - start;
      return true;
    });
    return count;
  }

  /** Of the digests in the range, modulo 2^48. */
  sum(range: KeyRange): number {
    let sum = 0;
    this.#eachStretch(range, (page, start, end) => {
      if (end - start === page.keys.length) sum = add(sum, page.sum);
      else for (let at = start; at < end; at++) sum = add(sum, digestAt(page, at));
      return true;
    });
    return sum;
  }

  /** The keys that cut the range into parts of `size` entries, and perhaps a smaller last one. */
  cuts(range: KeyRange, size: number): string[] {
    const cuts: string[] = [];
    let skip = size;
    this.#eachStretch(range, ({ keys }, start, end) => {
      let at = start + skip;
      for (; at < end; at += size) cuts.push(required(keys[at], 'a key'));
      skip = at - end;
      return true;
    });
    return cuts;
  }

  /** Gives each page's share of the range, for as long as `take` returns true. */
  #eachStretch(
    { from, to }: KeyRange,
    take: (page: Page, start: number, end: number) => boolean,
  ): void {
    if (from >= to) return;

    const first = this.#pageIndexOf(from);
    for (let index = first; ; index++) {
      const page = this.#pages[index];
      if (!page) return;

      const isLast = (this.#firsts[index + 1] ?? to) >= to;
      const start = index === first ? firstAtOrAfter(page.keys, from) : 0;
      const end = isLast ? firstAtOrAfter(page.keys, to) : page.keys.length;
      if (!take(page, start, end) || isLast) return;
    }
  }

  /** The page that holds the key, or would. */
  #pageIndexOf(key: string): number {
    const at = firstAtOrAfter(this.#firsts, key);
    return this.#firsts[at] === key ? at : Math.max(0, at - 1);
  }

  #insertPage(index: number, keys: string[], digests: number[]): Page {
    const page = { keys, digests, sum: digests.reduce(add, 0) };
    this.#pages.splice(index, 0, page);
    // The very first page starts empty.
    this.#firsts.splice(index, 0, keys[0] ?? '');
    return page;
  }

  #removePage(index: number): void {
    this.#pages.splice(index, 1);
    this.#firsts.splice(index, 1);
  }
}

function add(a: number, b: number): number {
  return a + b >= MODULUS ? a + b - MODULUS : a + b;
}

function digestAt({ digests }: Page, at: number): number {
  return required(digests[at], 'a digest');
}

function firstAtOrAfter(sorted: readonly string[], key: string): number {
  return firstWhere(sorted, (other) => other >= key);
}
