// The few collection operations that Node 20 lacks.

export function groupBy<K, T>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) getOrAdd(groups, keyOf(item), () => []).push(item);
  return groups;
}

export function getOrAdd<K, V>(map: Map<K, V>, key: K, create: () => V): V {
  const held = map.get(key);
  if (held !== undefined) return held;

  const created = create();
  map.set(key, created);
  return created;
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export function uniqueBy<T>(items: Iterable<T>, keyOf: (item: T) => string): T[] {
  return [...new Map(Array.from(items, (item) => [keyOf(item), item])).values()];
}

export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a !== b);
}

/** Binary search: the index of the first item that passes, or the length. All later ones must pass. */
export function firstWhere<T>(
  items: ArrayLike<T>,
  passes: (item: T, index: number) => boolean,
): number {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >>> 1;
    const item = items[middle];
    if (item === undefined || passes(item, middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
