// Makes one query's windows, moves their rows to disk when memory is short, and saves those rows
// a piece at a time.
import { z } from 'zod';
import type { SpillDisk } from '../../runtime/spill-disk.ts';
import type { Value } from '../../values/value.ts';
import { fairShare } from '../fair-share.ts';
import { damagedState, readPiece } from '../pieces.ts';
import { savedRowSchema } from '../store/saved-rows.ts';
import type { StoreProvider, WindowStore } from '../store/store.ts';
import { SpillingWindow } from './spilling-window.ts';

/** Within one query's life, pieces with the same name have the same contents. */
export interface SpilledPiece {
  readonly name: string;
  read(): Value;
}

export const spilledSchema = z.array(z.tuple([z.number(), z.number()]));

/** For each window, the positions that its pieces cover. */
type SpilledRanges = z.infer<typeof spilledSchema>;

const PIECE_NAME = /^spilled\/(\d+)\/(\d+)-(\d+)$/;

export function isSpilledPiece(name: string): boolean {
  return PIECE_NAME.test(name);
}

export function checkSpilled(expected: SpilledRanges, stores: SpillingStores | undefined): void {
  const loaded = stores?.save() ?? [];
  if (expected.every(([head, tail], index) => head === tail || loaded[index]?.[1] === tail)) return;
  throw damagedState(stores ? 'pieces of it are missing' : 'it had spilled, and now may not');
}

export class SpillingStores implements StoreProvider {
  readonly #inMemory: StoreProvider;
  readonly #disk: SpillDisk;
  readonly #windows: SpillingWindow[] = [];

  constructor(inMemory: StoreProvider, disk: SpillDisk) {
    this.#inMemory = inMemory;
    this.#disk = disk;
  }

  /** What spilling could still free. */
  get residentBytes(): number {
    return this.#windows.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  get spilledRows(): number {
    return this.#windows.reduce((sum, { cold }) => sum + cold.tail - cold.head, 0);
  }

  get spilledBytes(): number {
    return this.#windows.reduce((sum, { cold }) => sum + cold.bytes, 0);
  }

  window(shareKey: string | undefined): WindowStore {
    const name = String(this.#windows.length);
    const window = new SpillingWindow(this.#inMemory.window(shareKey), this.#disk, name);
    this.#windows.push(window);
    return window;
  }

  /** The largest windows spill first, so a small table that is looked up stays in memory. */
  spill(keptBytes: number): void {
    const share = fairShare(
      this.#windows.map(({ bytes }) => bytes),
      keptBytes,
    );
    for (const window of this.#windows) if (window.bytes > share) window.spill(share);
  }

  reclaim(): void {
    for (const window of this.#windows) window.reclaim();
  }

  pieces(): SpilledPiece[] {
    return this.#windows.flatMap((window, index) =>
      Array.from(window.ranges(), ({ from, to, read }) => ({
        name: `spilled/${index}/${from}-${to}`,
        read,
      })),
    );
  }

  save(): SpilledRanges {
    return this.#windows.map(({ cold }) => [cold.head, cold.tail]);
  }

  load(saved: SpilledRanges): void {
    for (const [index, [head]] of saved.entries()) this.#windows[index]?.cold.startAt(head);
  }

  loadPiece(name: string, piece: Value): void {
    const [, index, from, to] = (PIECE_NAME.exec(name) ?? []).map(Number);
    const rows = readPiece({ [name]: piece }, name, z.array(savedRowSchema));
    const window = this.#windows[index ?? -1];
    if (!window || window.cold.tail !== from || from + rows.length !== to) {
      throw damagedState('pieces of it are missing');
    }
    window.appendCold(rows);
  }
}
