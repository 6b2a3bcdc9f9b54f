// A sorted multiset.
import { SortedMap } from '../../runtime/sorted-map.ts';

export class Bag<Item> {
  readonly #counts: SortedMap<Item, number>;
  #size = 0;

  constructor(compare: (a: Item, b: Item) => number) {
    this.#counts = new SortedMap<Item, number>(undefined, compare);
  }

  get size(): number {
    return this.#size;
  }

  count(item: Item): number {
    return this.#counts.get(item) ?? 0;
  }

  /** A negative weight removes copies. Returns how many are left. */
  add(item: Item, weight: number): number {
    const count = this.count(item) + weight;
    if (count === 0) this.#counts.delete(item);
    else this.#counts.set(item, count);

    this.#size += weight;
    return count;
  }

  least(): Item | undefined {
    return this.#counts.minKey();
  }

  greatest(): Item | undefined {
    return this.#counts.maxKey();
  }

  entries(): [Item, number][] {
    return this.#counts.toArray();
  }
}
