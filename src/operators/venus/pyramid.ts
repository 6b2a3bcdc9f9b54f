// Venus's partial pyramid (section 4): cells that split where posts are dense, each sorted by recency.

import { firstWhere } from '../../runtime/collections.ts';
import {
  type Box,
  type Position,
  quarterAt,
  quartersOf,
  WORLD,
} from '../../values/geometry/sphere.ts';
import type { Value } from '../../values/value.ts';
import type { Tuple } from '../operator.ts';
import { CELL_MAX_POSTS, PYRAMID_MAX_LEVELS } from './limits.ts';

export interface Post {
  readonly ordinal: number;
  readonly time: number;
  readonly tuple: Tuple;
  /** Undefined unless it is at one point. */
  readonly position: Position | undefined;
  /** As the score reads it, and as a number. Usually it tells the time, but nothing relies on that. */
  readonly recency: Value;
  readonly key: number;
}

/** What a leaf saw in one period, for adaptive retention. */
interface Usage {
  arrivals: number;
  asks: number;
  /** The greatest age at which one of its posts could have been in an answer. */
  neededMs: number;
}

export function noUsage(): Usage {
  return { arrivals: 0, asks: 0, neededMs: 0 };
}

export class Cell {
  /** Its quadrant at each level, as digits. */
  readonly path: string;
  readonly box: Box;
  readonly parent: Cell | undefined;
  /** Four, or none in a leaf. */
  children: Cell[] = [];
  /** Only in a leaf. The most recent is last. */
  posts: Post[] = [];
  /** The most recent post in it or beneath it. */
  newest: Post | undefined;
  /** In this period, and in the one before. */
  usage: [Usage, Usage] = [noUsage(), noUsage()];

  constructor(path: string, box: Box, parent?: Cell) {
    this.path = path;
    this.box = box;
    this.parent = parent;
  }

  get isLeaf(): boolean {
    return this.children.length === 0;
  }

  leaves(): Cell[] {
    return this.isLeaf ? [this] : this.children.flatMap((child) => child.leaves());
  }
}

export class Pyramid {
  readonly root = new Cell('', WORLD);
  /** The posts that are shapes or have no place. They could be at any distance. */
  readonly unplaced = new Cell('-', WORLD);
  cells = 2;

  leaves(): Cell[] {
    return [...this.root.leaves(), this.unplaced];
  }

  insert(post: Post): void {
    const leaf = this.put(post);
    leaf.usage[0].arrivals++;

    // A leaf that was already over capacity has all its posts at one position, so a sample will do.
    const { posts } = leaf;
    const sample = posts.length > CELL_MAX_POSTS + 1 ? [post, posts[0], posts.at(-1)] : posts;
    if (post.position && isCrowded(leaf, sample)) this.#split(leaf);
  }

  /** As `insert`, but the cells stay as they are. */
  put(post: Post): Cell {
    const leaf = this.#leafOf(post);
    const last = leaf.posts.at(-1);
    if (!last || compare(last, post) < 0) leaf.posts.push(post);
    else leaf.posts.splice(indexIn(leaf, post), 0, post);

    for (let cell: Cell | undefined = leaf; cell; cell = cell.parent) {
      cell.newest = newerOf(cell.newest, post);
    }
    return leaf;
  }

  remove(post: Post): void {
    const leaf = this.#leafOf(post);
    leaf.posts.splice(indexIn(leaf, post), 1);

    for (let cell: Cell | undefined = leaf; cell?.newest === post; cell = cell.parent) {
      const beneath = cell.children.map(({ newest }) => newest);
      cell.newest = beneath.reduce(newerOf, cell.posts.at(-1));
    }
    if (leaf.posts.length === 0) this.#merge(leaf.parent);
  }

  /** Makes the cells on the way, which must hold no posts yet. */
  cellAt(path: string): Cell {
    if (path === this.unplaced.path) return this.unplaced;

    let cell = this.root;
    for (const digit of path) {
      if (cell.isLeaf) this.#divide(cell);
      cell = cell.children[Number(digit)] ?? cell;
    }
    return cell;
  }

  #leafOf({ position }: Post): Cell {
    if (!position) return this.unplaced;

    let cell = this.root;
    for (let next: Cell | undefined = cell; next; next = childAt(cell, position)) cell = next;
    return cell;
  }

  #divide(cell: Cell): void {
    cell.children = quartersOf(cell.box).map(
      (box, quadrant) => new Cell(cell.path + quadrant, box, cell),
    );
    this.cells += 4;
  }

  /** The paper splits only if two quadrants get posts, which would leave one city in one cell. */
  #split(cell: Cell): void {
    const { posts, usage } = cell;
    cell.posts = [];
    this.#divide(cell);
    for (const post of posts) if (post.position) childAt(cell, post.position)?.posts.push(post);

    for (const child of cell.children) {
      const share = child.posts.length / posts.length;
      const part = (whole: Usage): Usage => ({ ...whole, arrivals: whole.arrivals * share });
      child.usage = [part(usage[0]), part(usage[1])];
      child.newest = child.posts.at(-1);
      if (isCrowded(child, child.posts)) this.#split(child);
    }
  }

  /** Lazily (section 4.4): only when three of four siblings are empty. */
  #merge(cell: Cell | undefined): void {
    if (!cell?.children.every(({ isLeaf }) => isLeaf)) return;

    const { children } = cell;
    const [{ posts } = cell, another] = children.filter(({ newest }) => newest);
    if (another || posts.length > CELL_MAX_POSTS) return;

    const joint = (period: 0 | 1): Usage => ({
      arrivals: children.reduce((sum, { usage }) => sum + usage[period].arrivals, 0),
      asks: Math.max(...children.map(({ usage }) => usage[period].asks)),
      neededMs: Math.max(...children.map(({ usage }) => usage[period].neededMs)),
    });
    cell.usage = [joint(0), joint(1)];
    cell.posts = posts;
    cell.children = [];
    this.cells -= 4;
    this.#merge(cell.parent);
  }
}

function childAt({ children, box }: Cell, place: Position): Cell | undefined {
  return children[quarterAt(box, place)];
}

/** No split can part posts that are all at one place, such as a stadium. */
function isCrowded({ posts, path }: Cell, sample: readonly (Post | undefined)[]): boolean {
  if (posts.length <= CELL_MAX_POSTS || path.length >= PYRAMID_MAX_LEVELS) return false;

  const place = sample[0]?.position;
  return sample.some(
    (post) => post?.position?.lon !== place?.lon || post?.position?.lat !== place?.lat,
  );
}

function compare(a: Post, b: Post): number {
  return a.key === b.key ? a.ordinal - b.ordinal : a.key - b.key;
}

function newerOf(a: Post | undefined, b: Post | undefined): Post | undefined {
  return a && b ? (compare(a, b) > 0 ? a : b) : (a ?? b);
}

function indexIn({ posts }: Cell, post: Post): number {
  return firstWhere(posts, (other) => compare(other, post) >= 0);
}
