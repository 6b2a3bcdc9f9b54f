// A queue of rows on disk, in blocks of JSON lines. A row's position never changes.
import { PeercqError } from '../../runtime/errors.ts';
import type { SpillDisk } from '../../runtime/spill-disk.ts';
import { rowBytesOf } from '../collections/size.ts';
import { BLOCK_ROWS } from '../limits.ts';
import type { SavedRow } from '../store/saved-rows.ts';

export function lostSpill(): PeercqError {
  return new PeercqError(
    'storage',
    "Part of the query's spilled state is gone from the disk. Start the query afresh.",
  );
}

export class DiskRows {
  /** The rows held are those from `head` up to `tail`. */
  head = 0;
  tail = 0;
  /** What they would take in memory. */
  bytes = 0;

  readonly #disk: SpillDisk;
  readonly #prefix: string;
  #oldest: SavedRow | undefined;
  #firstBlock = 0;
  /** Expiry reads at the head while probes read anywhere, so each keeps its last block. */
  readonly #atHead = { block: -1, lines: [''] };
  readonly #elsewhere = { block: -1, lines: [''] };

  constructor(disk: SpillDisk, prefix: string) {
    this.#disk = disk;
    this.#prefix = prefix;
  }

  get oldest(): SavedRow | undefined {
    if (this.head < this.tail) this.#oldest ??= this.at(this.head);
    return this.#oldest;
  }

  /** Call it first, to go on from where another queue stood. */
  startAt(position: number): void {
    [this.head, this.tail, this.#firstBlock] = [position, position, blockOf(position)];
  }

  append(rows: readonly SavedRow[]): void {
    for (let taken = 0; taken < rows.length; ) {
      const block = blockOf(this.tail);
      const filled = this.tail % BLOCK_ROWS;
      const lines = filled > 0 ? (this.#fetch(block) ?? Array(filled).fill('')) : [];

      for (const row of rows.slice(taken, taken + BLOCK_ROWS - filled)) {
        lines.push(JSON.stringify(row));
        this.bytes += rowBytesOf(row[2]);
        this.tail++;
        taken++;
      }
      this.#disk.put(this.#nameOf(block), lines.join('\n'));
    }
    this.#atHead.block = -1;
    this.#elsewhere.block = -1;
  }

  at(position: number): SavedRow {
    const block = blockOf(position);
    const cache = block === blockOf(this.head) ? this.#atHead : this.#elsewhere;
    if (cache.block !== block) Object.assign(cache, { block, lines: this.#fetch(block) ?? [] });

    const line = cache.lines[position % BLOCK_ROWS];
    if (!line) throw lostSpill();
    return JSON.parse(line);
  }

  shift(): SavedRow | undefined {
    const row = this.oldest;
    if (!row) return undefined;

    this.head++;
    this.bytes -= rowBytesOf(row[2]);
    this.#oldest = undefined;
    return row;
  }

  reclaim(): void {
    while (this.#firstBlock < blockOf(this.head))
      this.#disk.delete(this.#nameOf(this.#firstBlock++));
  }

  #fetch(block: number): string[] | undefined {
    return this.#disk.get(this.#nameOf(block))?.split('\n');
  }

  /** Names that sort as they are written spare the LSM tree most of its merging. */
  #nameOf(block: number): string {
    return this.#prefix + String(block).padStart(12, '0');
  }
}

function blockOf(position: number): number {
  return Math.floor(position / BLOCK_ROWS);
}
