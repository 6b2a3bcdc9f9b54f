// The keys of an ordered index: numbers in their order, and after them one key for all other values.

import { SortedMap } from '../../runtime/sorted-map.ts';
import type { Value } from '../../values/value.ts';
import { asNumber } from '../../values/value.ts';

export const UNORDERED = Number.POSITIVE_INFINITY;

export function numberTree<Item>(): SortedMap<number, Item> {
  return new SortedMap<number, Item>(undefined, (a, b) => (a === b ? 0 : a - b));
}

export function pointOf(key: Value): number | null {
  return key === null ? null : (asNumber(key) ?? UNORDERED);
}

export function forEachBetween<Item>(
  tree: SortedMap<number, Item>,
  low: number,
  high: number,
  visit: (item: Item) => void,
): void {
  tree.forRange(low, Math.min(high, Number.MAX_VALUE), true, (_, item) => visit(item));

  const unordered = tree.get(UNORDERED);
  if (unordered !== undefined) visit(unordered);
}
