// SOLE's grid of queries, in levels: each fence is filed where it meets at most nine cells.
import {
  type Box,
  DEGREE_METRES,
  holds,
  overlap,
  type Position,
} from '../../cq/geometry/sphere.ts';
import type { Fence } from './fence.ts';
import { GRID_MAX_LEVEL } from './limits.ts';

interface Level {
  /** Cells round the equator. */
  readonly columns: number;
  readonly cells: Map<number, Fence[]>;
  readonly fences: Set<Fence>;
}

/** What it finds comes in an order that depends on its history. */
export class FenceGrid {
  /** Only those in use. */
  #levels: Level[] = [];

  /** The side of the smallest cell in use, which is about that of the smallest fence. */
  get finestMetres(): number {
    return (360 * DEGREE_METRES) / Math.max(1, ...this.#levels.map(({ columns }) => columns));
  }

  add(fence: Fence): void {
    const { columns, cells, fences } = this.#levelOf(fence.cache);
    fences.add(fence);
    for (const cell of cellsOf(fence.cache, columns)) {
      const filed = cells.get(cell);
      if (filed) filed.push(fence);
      else cells.set(cell, [fence]);
    }
  }

  delete(fence: Fence): void {
    const { columns, cells, fences } = this.#levelOf(fence.cache);
    fences.delete(fence);
    for (const cell of cellsOf(fence.cache, columns)) {
      const filed = cells.get(cell) ?? [];
      const last = filed.pop();
      if (last && last !== fence) filed[filed.indexOf(fence)] = last;
      if (filed.length === 0) cells.delete(cell);
    }
    if (fences.size === 0) this.#levels = this.#levels.filter((level) => level.fences.size > 0);
  }

  /** The fences whose cache holds the place. */
  at(place: Position): Fence[] {
    const found: Fence[] = [];
    for (const { columns, cells } of this.#levels) {
      const column = stepOf(place.lon + 180, columns) % columns;
      const filed = cells.get(stepOf(place.lat + 90, columns) * columns + column);
      if (filed) for (const fence of filed) if (holds(fence.cache, place)) found.push(fence);
    }
    return found;
  }

  /** The fences whose cache meets the box. */
  around(box: Box): Fence[] {
    const found = new Set<Fence>();
    const consider = (fences: Iterable<Fence> = []): void => {
      for (const fence of fences) if (overlap(fence.cache, box)) found.add(fence);
    };

    for (const { columns, cells, fences } of this.#levels) {
      const span = (degrees: number): number => stepOf(degrees, columns) + 1;
      if (span(box.east - box.west) * span(box.north - box.south) > fences.size) consider(fences);
      else for (const cell of cellsOf(box, columns)) consider(cells.get(cell));
    }
    return [...found];
  }

  #levelOf({ west, south, east, north }: Box): Level {
    const degrees = Math.max(east - west, north - south);
    const columns = 2 ** Math.min(GRID_MAX_LEVEL, Math.ceil(Math.log2(360 / degrees)));
    const known = this.#levels.find((level) => level.columns === columns);
    if (known) return known;

    const level = { columns, cells: new Map(), fences: new Set<Fence>() };
    this.#levels.push(level);
    return level;
  }
}

function stepOf(degrees: number, columns: number): number {
  return Math.floor((degrees * columns) / 360);
}

function cellsOf({ west, south, east, north }: Box, columns: number): number[] {
  const first = stepOf(west + 180, columns);
  const last = Math.min(first + columns - 1, stepOf(east + 180, columns));

  const cells: number[] = [];
  for (let row = stepOf(south + 90, columns); row <= stepOf(north + 90, columns); row++) {
    for (let column = first; column <= last; column++) {
      cells.push(row * columns + (column % columns));
    }
  }
  return cells;
}
