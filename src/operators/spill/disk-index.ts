// An index on disk from numbers to the positions of rows. Its entries lie in order, in leaves that
// are fetched by name: only the bounds of each leaf stay in memory.

import { firstWhere } from '../../runtime/collections.ts';
import { required } from '../../runtime/invariant.ts';
import type { SpillDisk } from '../../runtime/spill-disk.ts';
import { LEAF_MAX_ENTRIES } from '../limits.ts';
import { lostSpill } from './disk-rows.ts';

export type IndexEntry = readonly [point: number, position: number];

interface Leaf {
  readonly name: string;
  readonly low: number;
  readonly high: number;
  /** The greatest position in it. */
  readonly newest: number;
}

export class DiskIndex {
  readonly #disk: SpillDisk;
  readonly #prefix: string;
  /** The one buffer for the leaf being read, so a visitor must not call this index. */
  readonly #numbers = new Float64Array(2 * LEAF_MAX_ENTRIES);
  readonly #bytes = Buffer.from(this.#numbers.buffer);
  #leaves: Leaf[] = [];
  #nextLeaf = 0;

  constructor(disk: SpillDisk, prefix: string) {
    this.#disk = disk;
    this.#prefix = prefix;
  }

  /** The entries are newer than all before. A leaf that is rewritten loses those before `head`. */
  add(entries: IndexEntry[], head: number): void {
    entries.sort(inOrder);
    if (this.#leaves.length === 0) {
      this.#leaves = this.#write(entries);
      return;
    }

    let taken = 0;
    this.#leaves = this.#leaves.flatMap((leaf, index, leaves) => {
      const first = taken;
      const next = leaves[index + 1];
      taken = next ? firstWhere(entries, ([point]) => point >= next.low) : entries.length;
      if (taken === first) return leaf;

      const merged = entries.slice(first, taken);
      this.#read(leaf, (point, position) => {
        if (position >= head) merged.push([point, position]);
      });
      this.#disk.delete(leaf.name);
      return this.#write(merged.sort(inOrder));
    });
  }

  /** In order of point, then of position. It may name rows that have expired. */
  between(low: number, high: number, visit: (point: number, position: number) => void): void {
    for (let index = firstWhere(this.#leaves, (leaf) => leaf.high >= low); ; index++) {
      const leaf = this.#leaves[index];
      if (!leaf || leaf.low > high) return;

      this.#read(leaf, (point, position) => {
        if (point >= low && point <= high) visit(point, position);
      });
    }
  }

  dropBefore(head: number): void {
    for (const { name, newest } of this.#leaves) if (newest < head) this.#disk.delete(name);
    this.#leaves = this.#leaves.filter(({ newest }) => newest >= head);
  }

  #read({ name }: Leaf, visit: (point: number, position: number) => void): void {
    const text = this.#disk.get(name);
    if (!text) throw lostSpill();

    const count = this.#bytes.write(text, 'base64') / 8;
    for (let at = 0; at < count; at += 2) visit(this.#numbers[at] ?? 0, this.#numbers[at + 1] ?? 0);
  }

  #write(entries: readonly IndexEntry[]): Leaf[] {
    const count = Math.ceil(entries.length / LEAF_MAX_ENTRIES);
    const edge = (index: number): number => Math.floor((index * entries.length) / count);

    return Array.from({ length: count }, (_, index) => {
      const own = entries.slice(edge(index), edge(index + 1));
      let newest = 0;
      for (const [at, [point, position]] of own.entries()) {
        this.#numbers[2 * at] = point;
        this.#numbers[2 * at + 1] = position;
        newest = Math.max(newest, position);
      }

      const name = this.#prefix + String(this.#nextLeaf++).padStart(12, '0');
      this.#disk.put(name, this.#bytes.toString('base64', 0, 16 * own.length));
      const pointAt = (at: number): number => required(own.at(at), 'an entry of the leaf')[0];
      return { name, low: pointAt(0), high: pointAt(-1), newest };
    });
  }
}

function inOrder(a: IndexEntry, b: IndexEntry): number {
  return a[0] === b[0] ? a[1] - b[1] : a[0] - b[0];
}
