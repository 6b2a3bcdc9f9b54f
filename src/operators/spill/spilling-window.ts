// A window whose older rows can move to disk (UMJoin, section 3.1.2). A probe meets the same rows in
// the same order wherever they lie, so spilling never shows in a query's results.

import type { SpillDisk } from '../../runtime/spill-disk.ts';
import type { Key } from '../../values/value.ts';
import { hashOfKey } from '../collections/keys.ts';
import { INDEX_BATCH_ROWS, PIECE_ROWS } from '../limits.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { pointOf, UNORDERED } from '../store/number-tree.ts';
import type { SavedRow } from '../store/saved-rows.ts';
import type {
  HashKey,
  IncomingRow,
  OrderedKey,
  Visit,
  VisitEach,
  WindowStore,
} from '../store/store.ts';
import { DiskIndex, type IndexEntry } from './disk-index.ts';
import { DiskRows } from './disk-rows.ts';

interface Index {
  readonly entries: DiskIndex;
  pointOf(tuple: Tuple): number | null;
}

export class SpillingWindow implements WindowStore {
  /** Every row here is older than every row in memory. */
  readonly cold: DiskRows;

  readonly #hot: WindowStore;
  readonly #disk: SpillDisk;
  readonly #name: string;
  readonly #hashed = new Map<string, Index>();
  readonly #ordered = new Map<string, Index>();
  #sweptTo = 0;

  constructor(hot: WindowStore, disk: SpillDisk, name: string) {
    this.cold = new DiskRows(disk, `${name}/rows/`);
    this.#hot = hot;
    this.#disk = disk;
    this.#name = name;
  }

  get size(): number {
    return this.#hot.size + this.#coldSize;
  }

  get span(): number {
    return this.size;
  }

  /** In memory. */
  get bytes(): number {
    return this.#hot.bytes;
  }

  get oldestTime(): number {
    return this.cold.oldest?.[1] ?? this.#hot.oldestTime;
  }

  get #coldSize(): number {
    return this.cold.tail - this.cold.head;
  }

  insert(row: IncomingRow): number {
    return this.#hot.insert(row);
  }

  slide(rows: readonly IncomingRow[], capacity: number): boolean {
    return this.#coldSize === 0 && (this.#hot.slide?.(rows, capacity) ?? false);
  }

  dropOldest(visit?: Visit): void {
    const row = this.cold.shift();
    if (row) visit?.(row[1], row[2], row[0]);
    else this.#hot.dropOldest(visit);
  }

  /** Moves the oldest rows to disk until at most `keptBytes` are left in memory. */
  spill(keptBytes: number): void {
    const rows: SavedRow[] = [];
    while (this.#hot.bytes > keptBytes) {
      this.#hot.dropOldest((time, tuple, ordinal) => rows.push([ordinal, time, tuple]));
    }
    this.appendCold(rows);
  }

  appendCold(rows: readonly SavedRow[]): void {
    const first = this.cold.tail;
    this.cold.append(rows);
    for (const index of this.#indexes()) this.#enter(index, rows, first);
  }

  /** Frees the disk of expired rows. */
  reclaim(): void {
    const { head } = this.cold;
    this.cold.reclaim();

    // A sweep looks at every leaf, so it waits until many rows have gone.
    if (head - this.#sweptTo <= this.#coldSize / 8) return;
    this.#sweptTo = head;
    for (const { entries } of this.#indexes()) entries.dropBefore(head);
  }

  /** An index that is made in good time spares a pass over all the rows on disk. */
  expect(index: HashKey | OrderedKey): void {
    if (index.kind === 'hash') this.#hashIndex(index);
    else this.#orderedIndex(index);
  }

  scan(until: number, visit: Visit): void {
    for (let position = this.cold.head; position < this.cold.tail; position++) {
      const [ordinal, time, tuple] = this.cold.at(position);
      visit(time, tuple, ordinal);
    }
    this.#hot.scan(until, visit);
  }

  equal(index: HashKey, key: Key, visit: Visit): void {
    if (this.#coldSize > 0) this.#equalOnDisk(index, key, visit);
    this.#hot.equal(index, key, visit);
  }

  equalEach(index: HashKey, keys: readonly Key[], visit: VisitEach): void {
    if (this.#coldSize === 0 && this.#hot.equalEach) {
      this.#hot.equalEach(index, keys, visit);
      return;
    }
    for (const [keyIndex, key] of keys.entries())
      this.equal(index, key, (...row) => visit(keyIndex, ...row));
  }

  #equalOnDisk(index: HashKey, key: Key, visit: Visit): void {
    const point = hashOfKey(key);
    this.#hashIndex(index).entries.between(point, point, (_, position) => {
      if (position < this.cold.head) return;
      const [ordinal, time, tuple] = this.cold.at(position);
      if (index.keyOf(tuple) === key) visit(time, tuple, ordinal);
    });
  }

  between(index: OrderedKey, low: number, high: number, visit: Visit): void {
    if (this.#coldSize === 0) this.#hot.between(index, low, high, visit);
    else this.#betweenMerged(index, low, high, visit);
  }

  #betweenMerged(key: OrderedKey, low: number, high: number, visit: Visit): void {
    const index = this.#orderedIndex(key);
    const hot: { point: number; row: SavedRow }[] = [];
    this.#hot.between(key, low, high, (time, tuple, ordinal) => {
      hot.push({ point: index.pointOf(tuple) ?? UNORDERED, row: [ordinal, time, [...tuple]] });
    });

    let next = 0;
    const show = ([ordinal, time, tuple]: SavedRow): void => visit(time, tuple, ordinal);
    const merge = (point: number, position: number): void => {
      for (let own = hot[next]; own && own.point < point; own = hot[++next]) show(own.row);
      if (position >= this.cold.head) show(this.cold.at(position));
    };
    index.entries.between(low, Math.min(high, Number.MAX_VALUE), merge);
    index.entries.between(UNORDERED, UNORDERED, merge);
    for (const { row } of hot.slice(next)) show(row);
  }

  #hashIndex({ signature, keyOf }: HashKey): Index {
    return this.#index(this.#hashed, signature, (tuple) => {
      const key = keyOf(tuple);
      return key === null ? null : hashOfKey(key);
    });
  }

  #orderedIndex({ signature, keyOf }: OrderedKey): Index {
    return this.#index(this.#ordered, signature, (tuple) => pointOf(keyOf(tuple)));
  }

  #indexes(): Index[] {
    return [...this.#hashed.values(), ...this.#ordered.values()];
  }

  #index(known: Map<string, Index>, signature: string, pointOf: Index['pointOf']): Index {
    const existing = known.get(signature);
    if (existing) return existing;

    const prefix = `${this.#name}/index${this.#indexes().length}/`;
    const index = { entries: new DiskIndex(this.#disk, prefix), pointOf };
    known.set(signature, index);

    for (let first = this.cold.head; first < this.cold.tail; first += INDEX_BATCH_ROWS) {
      this.#enter(index, this.#coldRows(first, first + INDEX_BATCH_ROWS), first);
    }
    return index;
  }

  *#coldRows(from: number, to: number): Generator<SavedRow> {
    for (let at = from; at < Math.min(to, this.cold.tail); at++) yield this.cold.at(at);
  }

  #enter(index: Index, rows: Iterable<SavedRow>, first: number): void {
    const entries: IndexEntry[] = [];
    let position = first;
    for (const [, , tuple] of rows) {
      const point = index.pointOf(tuple);
      if (point !== null) entries.push([point, position]);
      position++;
    }
    index.entries.add(entries, this.cold.head);
  }

  /** The rows on disk, in ranges that stay the same while none of their rows expires. */
  *ranges(): Generator<{ from: number; to: number; read(): SavedRow[] }> {
    for (let from = this.cold.head; from < this.cold.tail; ) {
      const first = from;
      const to = Math.min(this.cold.tail, from - (from % PIECE_ROWS) + PIECE_ROWS);
      yield { from, to, read: () => [...this.#coldRows(first, to)] };
      from = to;
    }
  }

  /** Only the rows in memory. */
  save(): Pieces {
    return this.#hot.save();
  }

  load(pieces: Pieces): void {
    this.#hot.load(pieces);
  }

  close(): void {
    this.#hot.close();
  }
}
