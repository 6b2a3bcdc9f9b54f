// A B-tree. The package is CommonJS, and Node and bundlers disagree on where its default export is.
import { createRequire } from 'node:module';
import type sortedBtree from 'sorted-btree';

export type SortedMap<K, V> = sortedBtree.default<K, V>;

export const SortedMap: typeof sortedBtree.default = createRequire(import.meta.url)(
  'sorted-btree',
).default;
