// An index of positions that adapts to where they crowd, for searches by box and by distance.
import TinyQueue from 'tinyqueue';
import {
  type Box,
  holds,
  metresBetween,
  metresToBox,
  overlap,
  type Position,
  quarterAt,
  quartersOf,
  WORLD,
} from '../../../values/geometry/sphere.ts';
import { LEAF_MAX_OBJECTS, TREE_MAX_LEVELS } from '../limits.ts';

interface Indexed extends Position {
  /** Its index in its leaf's items. Only the tree may write it. */
  indexInLeaf: number;
}

interface Quad<Item> {
  readonly box: Box;
  size: number;
  /** Empty unless it is a leaf. */
  items: Item[];
  quarters: Quad<Item>[] | undefined;
}

export class Quadtree<Item extends Indexed> {
  readonly #root = leafOf<Item>(WORLD);

  add(item: Item): void {
    insert(this.#root, item, 0);
  }

  delete(item: Item): void {
    let quad = this.#root;
    for (; quad.quarters; quad = quarterOf(quad, item)) {
      if (quad.size <= LEAF_MAX_OBJECTS / 4) {
        merge(quad);
        break;
      }
      quad.size--;
    }

    quad.size--;
    const last = quad.items.pop();
    if (!last || last === item) return;
    last.indexInLeaf = item.indexInLeaf;
    quad.items[item.indexInLeaf] = last;
  }

  /** In an order that depends on the tree's history. */
  search(box: Box, visit: (item: Item) => void): void {
    const open = [this.#root];
    for (let quad = open.pop(); quad; quad = open.pop()) {
      if (quad.size === 0 || !overlap(quad.box, box)) continue;
      if (quad.quarters) open.push(...quad.quarters);
      else for (const item of quad.items) if (holds(box, item)) visit(item);
    }
  }

  /** The distance within which lie the `count` nearest items that pass, if there are so many. */
  metresToNearest(
    from: Position,
    count: number,
    passes: (item: Item) => boolean,
  ): number | undefined {
    const open = new TinyQueue<{ metres: number; quad?: Quad<Item> }>(
      [{ metres: 0, quad: this.#root }],
      (a, b) => a.metres - b.metres,
    );

    let [found, furthest] = [0, 0];
    for (let next = open.pop(); next; next = open.pop()) {
      if (!next.quad) {
        furthest = Math.max(furthest, next.metres);
        if (++found === count) return furthest;
        continue;
      }
      // A millimetre short, so that rounding never puts a quad behind an item inside it.
      for (const quad of next.quad.quarters ?? []) {
        if (quad.size > 0) open.push({ metres: metresToBox(from, quad.box) - 0.001, quad });
      }
      for (const item of next.quad.items) {
        if (passes(item)) open.push({ metres: metresBetween(item, from) });
      }
    }
    return undefined;
  }
}

function leafOf<Item>(box: Box): Quad<Item> {
  return { box, size: 0, items: [], quarters: undefined };
}

function quarterOf<Item>(quad: Quad<Item>, place: Position): Quad<Item> {
  return quad.quarters?.[quarterAt(quad.box, place)] ?? quad;
}

function insert<Item extends Indexed>(top: Quad<Item>, item: Item, topLevel: number): void {
  let [quad, level] = [top, topLevel];
  for (; quad.quarters; quad = quarterOf(quad, item), level++) quad.size++;

  item.indexInLeaf = quad.items.push(item) - 1;
  if (++quad.size <= LEAF_MAX_OBJECTS || level >= TREE_MAX_LEVELS) return;

  quad.quarters = quartersOf(quad.box).map((box) => leafOf<Item>(box));
  for (const moved of quad.items.splice(0)) insert(quarterOf(quad, moved), moved, level + 1);
}

function merge<Item extends Indexed>(quad: Quad<Item>): void {
  const itemsOf = (part: Quad<Item>): Item[] => part.quarters?.flatMap(itemsOf) ?? part.items;
  quad.items = itemsOf(quad);
  quad.quarters = undefined;
  for (const [indexInLeaf, item] of quad.items.entries()) item.indexInLeaf = indexInLeaf;
}
