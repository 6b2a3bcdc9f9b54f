// The fences of one spatial join, by key and by place.
import type { Key } from '../../../values/value.ts';
import type { Tuple } from '../../operator.ts';
import type { Fence } from './fence.ts';
import { FenceGrid } from './fence-grid.ts';
import type { Region } from './region.ts';
import type { Uncertainty } from './uncertainty.ts';

export class FenceTable {
  readonly grid = new FenceGrid();
  /** Without their answers. */
  bytes = 0;

  readonly #fences = new Map<Key, Fence>();
  readonly #marginMetres: number;
  readonly #uncertainty: Uncertainty;

  constructor(marginMetres: number, uncertainty: Uncertainty) {
    this.#marginMetres = marginMetres;
    this.#uncertainty = uncertainty;
  }

  get size(): number {
    return this.#fences.size;
  }

  get(key: Key): Fence | undefined {
    return this.#fences.get(key);
  }

  all(): Fence[] {
    return [...this.#fences.values()];
  }

  /** Indexes the fence. The caller must still join it with the objects. */
  add(fence: Fence): void {
    fence.place(fence.region, this.#marginMetres);
    this.#fences.set(fence.key, fence);
    this.grid.add(fence);
    this.bytes += fence.bytes;
  }

  delete(fence: Fence): void {
    this.#fences.delete(fence.key);
    this.grid.delete(fence);
    this.bytes -= fence.bytes;
  }

  rewrite(fence: Fence, time: number, tuple: Tuple): void {
    this.bytes -= fence.bytes;
    [fence.time, fence.tuple] = [time, tuple];
    this.bytes += fence.bytes;
  }

  move(fence: Fence, region: Region, now: number): void {
    const was = fence.cache;
    this.grid.delete(fence);
    this.bytes -= fence.bytes;

    fence.place(region, this.#marginMetres);
    this.#uncertainty.moved(fence, was, now);
    this.grid.add(fence);
    this.bytes += fence.bytes;
  }
}
