// SOLE's grid of queries, in levels: each fence is filed where it meets at most nine cells.
import { required } from '../../../runtime/invariant.ts';
import {
  type Box,
  DEGREE_METRES,
  overlap,
  type Position,
} from '../../../values/geometry/sphere.ts';
import { GRID_MAX_LEVEL } from '../limits.ts';
import type { Fence } from './fence.ts';

/**
 * A lookup is as slow as its cache misses, so a cell is one array of numbers. For each fence it has
 * the fence's id, its cache box, its core box, and 1 if that core is round.
 */
type Cell = number[];
const [CACHE, CORE, ROUND, STRIDE] = [1, 5, 9, 10];
const NO_BOX: Box = { west: 0, south: 1, east: 0, north: -1 };
const NO_CELL: Cell = [];

interface Level {
  /** Cells round the equator. */
  readonly columns: number;
  readonly cells: Map<number, Cell>;
  /** Each fence with its id, which is its index in `#byId`. */
  readonly fences: Map<Fence, number>;
}

/** What it finds comes in an order that depends on its history. */
export class FenceGrid {
  /** Only those in use. */
  #levels: Level[] = [];
  readonly #byId: (Fence | undefined)[] = [];
  readonly #freeIds: number[] = [];

  /** The side of the smallest cell in use, which is about that of the smallest fence. */
  get finestMetres(): number {
    return (360 * DEGREE_METRES) / Math.max(1, ...this.#levels.map(({ columns }) => columns));
  }

  add(fence: Fence): void {
    const { columns, cells, fences } = this.#levelOf(fence.cache);
    const id = this.#freeIds.pop() ?? this.#byId.length;
    this.#byId[id] = fence;
    fences.set(fence, id);

    const { core = NO_BOX, isRound } = fence.region;
    const entry = [id, ...sidesOf(fence.cache), ...sidesOf(core), Number(isRound)];
    for (const number of cellsOf(fence.cache, columns)) {
      cells.set(number, (cells.get(number) ?? NO_CELL).concat(entry));
    }
  }

  delete(fence: Fence): void {
    const { columns, cells, fences } = this.#levelOf(fence.cache);
    const id = required(fences.get(fence), 'the id of a fence in the grid');
    this.#byId[id] = undefined;
    this.#freeIds.push(id);
    fences.delete(fence);

    for (const number of cellsOf(fence.cache, columns)) {
      const cell = cells.get(number) ?? [];
      let at = 0;
      while (at < cell.length && cell[at] !== id) at += STRIDE;
      cell.splice(at, STRIDE);
      if (cell.length === 0) cells.delete(number);
    }
    if (fences.size === 0) this.#levels = this.#levels.filter((level) => level.fences.size > 0);
  }

  /** The fences whose cache holds the place. */
  at(place: Position): Fence[] {
    const found: Fence[] = [];
    for (const level of this.#levels) {
      const cell = cellAt(level, place);
      for (let at = 0; at < cell.length; at += STRIDE) {
        if (holdsAt(cell, at + CACHE, place)) this.#collect(cell, at, found);
      }
    }
    return found;
  }

  /**
   * For a move: adds the fences whose cache holds the old place to `before`, and the new one to
   * `after`. Those whose core holds both are left out, and only counted.
   */
  along(from: Position, to: Position, before: Fence[], after: Fence[]): number {
    let held = 0;
    for (const level of this.#levels) {
      const left = cellAt(level, from);
      for (let at = 0; at < left.length; at += STRIDE) {
        if (!holdsAt(left, at + CACHE, from)) continue;
        if (isInCore(left, at, from) && isInCore(left, at, to)) held++;
        else this.#collect(left, at, before);
      }

      const entered = cellAt(level, to);
      for (let at = 0; at < entered.length; at += STRIDE) {
        if (!holdsAt(entered, at + CACHE, to)) continue;
        if (isInCore(entered, at, from) && isInCore(entered, at, to)) continue;
        this.#collect(entered, at, after);
      }
    }
    return held;
  }

  #collect(cell: Cell, at: number, found: Fence[]): void {
    const fence = this.#byId[cell[at] ?? -1];
    if (fence) found.push(fence);
  }

  /** The fences whose cache meets the box. */
  around(box: Box): Fence[] {
    const near = new Set<Fence | undefined>();
    for (const { columns, cells, fences } of this.#levels) {
      const wide = stepOf(box.east - box.west, columns) + 1;
      const high = stepOf(box.north - box.south, columns) + 1;
      if (wide * high > fences.size) for (const fence of fences.keys()) near.add(fence);
      else {
        for (const number of cellsOf(box, columns)) {
          const cell = cells.get(number) ?? [];
          for (let at = 0; at < cell.length; at += STRIDE) near.add(this.#byId[cell[at] ?? -1]);
        }
      }
    }
    return [...near]
      .filter((fence) => fence !== undefined)
      .filter(({ cache }) => overlap(cache, box));
  }

  #levelOf({ west, south, east, north }: Box): Level {
    const degrees = Math.max(east - west, north - south);
    const columns = 2 ** Math.min(GRID_MAX_LEVEL, Math.ceil(Math.log2(360 / degrees)));
    const known = this.#levels.find((level) => level.columns === columns);
    if (known) return known;

    const level = { columns, cells: new Map(), fences: new Map() };
    this.#levels.push(level);
    return level;
  }
}

function sidesOf({ west, south, east, north }: Box): number[] {
  return [west, south, east, north];
}

function holdsAt(cell: Cell, at: number, { lon, lat }: Position): boolean {
  if (lat < (cell[at + 1] ?? 0) || lat > (cell[at + 3] ?? 0)) return false;
  return (lon < (cell[at] ?? 0) ? lon + 360 : lon) <= (cell[at + 2] ?? 0);
}

function isInCore(cell: Cell, entry: number, place: Position): boolean {
  const at = entry + CORE;
  if (!holdsAt(cell, at, place)) return false;
  if (!cell[entry + ROUND]) return true;

  const west = cell[at] ?? 0;
  const south = cell[at + 1] ?? 0;
  const x = (place.lon - west + (place.lon < west ? 360 : 0)) / ((cell[at + 2] ?? 0) - west);
  const y = (place.lat - south) / ((cell[at + 3] ?? 0) - south);
  return (x - 0.5) ** 2 + (y - 0.5) ** 2 <= 0.25;
}

function cellAt({ columns, cells }: Level, { lon, lat }: Position): Cell {
  const column = stepOf(lon + 180, columns) % columns;
  return cells.get(stepOf(lat + 90, columns) * columns + column) ?? NO_CELL;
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
