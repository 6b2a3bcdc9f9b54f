// The rows that a changelog has added and not retracted.

import { canonicalJson } from '../../runtime/hash.ts';
import type { SortedMap } from '../../runtime/sorted-map.ts';
import type { Key } from '../../values/value.ts';
import { OVERHEAD_BYTES, sizeOf } from '../collections/size.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { forEachBetween, numberTree, pointOf } from './number-tree.ts';
import { loadRows, type SavedRow, saveRows } from './saved-rows.ts';
import type { HashKey, IncomingRow, OrderedKey, Store, Visit } from './store.ts';

type Bucket = Set<SavedRow>;

interface Buckets<BucketKey> {
  get(key: BucketKey): Bucket | undefined;
  set(key: BucketKey, bucket: Bucket): unknown;
  delete(key: BucketKey): unknown;
}

/** Tells one index that a row has come or gone. */
type IndexUpdater = (row: SavedRow, diff: 1 | -1) => void;

export class Table implements Store {
  bytes = 0;

  readonly #rows: Bucket = new Set();
  readonly #copies = new Map<string, SavedRow[]>();
  readonly #hashed = new Map<string, Map<Key, Bucket>>();
  readonly #ordered = new Map<string, SortedMap<number, Bucket>>();
  readonly #indexUpdaters: IndexUpdater[] = [];
  #next = 0;

  get size(): number {
    return this.#rows.size;
  }

  insert({ time, tuple }: IncomingRow): number {
    this.#add([this.#next, time, tuple]);
    return this.#next++;
  }

  #add(row: SavedRow): void {
    const text = canonicalJson(row[2]);
    const copies = this.#copies.get(text);
    if (copies) copies.push(row);
    else this.#copies.set(text, [row]);

    this.#rows.add(row);
    this.#changed(row, text, 1);
  }

  /** Removes one row equal to this one, and returns its ordinal. */
  remove(tuple: Tuple): number {
    const text = canonicalJson(tuple);
    const copies = this.#copies.get(text);
    const row = copies?.pop();
    if (!row) throw new Error('A row was retracted that had not been added.');
    if (copies?.length === 0) this.#copies.delete(text);

    this.#rows.delete(row);
    this.#changed(row, text, -1);
    return row[0];
  }

  #changed(row: SavedRow, text: string, diff: 1 | -1): void {
    this.bytes += diff * (3 * OVERHEAD_BYTES + sizeOf(row[2]) + text.length);
    for (const update of this.#indexUpdaters) update(row, diff);
  }

  scan(_until: number, visit: Visit): void {
    visitEach(this.#rows, visit);
  }

  equal({ signature, keyOf }: HashKey, key: Key, visit: Visit): void {
    if (!this.#hashed.has(signature)) this.#hashed.set(signature, this.#index(new Map(), keyOf));
    visitEach(this.#hashed.get(signature)?.get(key) ?? [], visit);
  }

  between({ signature, keyOf }: OrderedKey, low: number, high: number, visit: Visit): void {
    const tree =
      this.#ordered.get(signature) ??
      this.#index(numberTree<Bucket>(), (tuple) => pointOf(keyOf(tuple)));
    this.#ordered.set(signature, tree);
    forEachBetween(tree, low, high, (bucket) => visitEach(bucket, visit));
  }

  #index<BucketKey, Index extends Buckets<BucketKey>>(
    index: Index,
    keyOf: (tuple: Tuple) => BucketKey | null,
  ): Index {
    const update: IndexUpdater = (row, diff) => {
      const key = keyOf(row[2]);
      if (key === null) return;

      const bucket = index.get(key) ?? new Set();
      if (diff > 0) index.set(key, bucket.add(row));
      else if (bucket.delete(row) && bucket.size === 0) index.delete(key);
    };

    for (const row of this.#rows) update(row, 1);
    this.#indexUpdaters.push(update);
    return index;
  }

  save(): Pieces {
    return saveRows([...this.#rows], this.#next);
  }

  load(pieces: Pieces): void {
    const { rows, next } = loadRows(pieces);
    for (const row of rows) this.#add(row);
    this.#next = next;
  }

  close(): void {}
}

function visitEach(rows: Iterable<SavedRow>, visit: Visit): void {
  for (const [ordinal, time, tuple] of rows) visit(time, tuple, ordinal);
}
