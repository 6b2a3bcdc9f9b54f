// SOLE's shared buffer (section 5.2): one report of an object is stored and indexed once, however
// many queries hold it. A query sees only what it holds, so it may lag or differ from the others.
import type { Box, Position } from '../../../values/geometry/sphere.ts';
import type { ValueObject } from '../../../values/value.ts';
import { isObject, type Key } from '../../../values/value.ts';
import { sizeOf } from '../../collections/size.ts';
import type { Tuple } from '../../operator.ts';
import type { StoreProvider } from '../../store/store.ts';
import { LINK_BYTES, OBJECT_BYTES } from '../limits.ts';
import { Quadtree } from './quadtree.ts';

/** So that a word of holders stays a small integer. */
const WORD_BITS = 30;

/** Where a report without a valid position is filed. */
export const NOWHERE: Position = { lon: 0, lat: 0 };

/** One report of an object. While one query holds it, that query's next report overwrites it. */
export class StoredObject implements Position {
  readonly key: Key;
  time = Number.NaN;
  lon = Number.NaN;
  lat = Number.NaN;
  hasPosition = false;
  bytes = 0;

  indexInLeaf = 0;
  /** Another report of the same object, which other queries hold. */
  sibling: StoredObject | undefined = undefined;
  references = 0;
  /** A tuple of one row is kept without its array, so that the array is collected early. */
  #row: ValueObject | Tuple | undefined = undefined;
  /** A bit for each query. Most buffers have few, so the first word is kept in place. */
  #holders = 0;
  #moreHolders: number[] | undefined = undefined;

  constructor(key: Key) {
    this.key = key;
  }

  /** Undefined for a shadow: an object whose row was shed, kept to be counted as missing. */
  get tuple(): Tuple | undefined {
    return isObject(this.#row) ? [this.#row] : this.#row;
  }

  get isShadow(): boolean {
    return this.#row === undefined;
  }

  write(time: number, place: Position | undefined, tuple: Tuple | undefined): this {
    this.time = time;
    this.lon = (place ?? NOWHERE).lon;
    this.lat = (place ?? NOWHERE).lat;
    this.hasPosition = place !== undefined;
    this.#row = (tuple?.length === 1 && tuple[0]) || tuple;
    this.bytes = OBJECT_BYTES + LINK_BYTES + (tuple ? sizeOf(tuple) : sizeOf(this.key));
    return this;
  }

  isHeldBy(queryBit: number): boolean {
    const word =
      queryBit < WORD_BITS
        ? this.#holders
        : this.#moreHolders?.[Math.floor(queryBit / WORD_BITS) - 1];
    return ((word ?? 0) & (1 << (queryBit % WORD_BITS))) !== 0;
  }

  flip(queryBit: number): void {
    const bit = 1 << (queryBit % WORD_BITS);
    if (queryBit < WORD_BITS) this.#holders ^= bit;
    else {
      const index = Math.floor(queryBit / WORD_BITS) - 1;
      this.#moreHolders ??= [];
      this.#moreHolders[index] = (this.#moreHolders[index] ?? 0) ^ bit;
    }
    this.references += this.isHeldBy(queryBit) ? 1 : -1;
  }

  /** Rows that came from a checkpoint are equal to the others' without being the same objects. */
  isReport(time: number, { lon, lat }: Position, tuple: Tuple | undefined): boolean {
    if (this.time !== time || this.lon !== lon || this.lat !== lat) return false;
    return this.tuple?.[0] === tuple?.[0] || JSON.stringify(this.tuple) === JSON.stringify(tuple);
  }
}

class ObjectBuffer {
  /** The reports stored, each counted once. */
  size = 0;

  readonly #byKey = new Map<Key, StoredObject>();
  readonly #queryBits = new Set<number>();
  #tree: Quadtree<StoredObject> | undefined;

  get isUnused(): boolean {
    return this.#queryBits.size === 0;
  }

  /** Built when it is first needed: fences that stand still never search for objects. */
  get tree(): Quadtree<StoredObject> {
    if (this.#tree) return this.#tree;

    this.#tree = new Quadtree();
    for (const stored of this.all()) this.#tree.add(stored);
    return this.#tree;
  }

  register(): number {
    let queryBit = 0;
    while (this.#queryBits.has(queryBit)) queryBit++;
    this.#queryBits.add(queryBit);
    return queryBit;
  }

  unregister(queryBit: number): void {
    for (const stored of [...this.all()])
      if (stored.isHeldBy(queryBit)) this.release(stored, queryBit);
    this.#queryBits.delete(queryBit);
  }

  *all(): Generator<StoredObject> {
    for (const first of this.#byKey.values()) {
      for (let stored: StoredObject | undefined = first; stored; stored = stored.sibling)
        yield stored;
    }
  }

  first(key: Key): StoredObject | undefined {
    return this.#byKey.get(key);
  }

  add(stored: StoredObject, first: StoredObject | undefined): void {
    stored.sibling = first;
    this.#byKey.set(stored.key, stored);
    this.#tree?.add(stored);
    this.size++;
  }

  overwrite(
    stored: StoredObject,
    time: number,
    place: Position | undefined,
    tuple: Tuple | undefined,
  ): void {
    this.#tree?.delete(stored);
    stored.write(time, place, tuple);
    this.#tree?.add(stored);
  }

  release(stored: StoredObject, queryBit: number): void {
    stored.flip(queryBit);
    if (stored.references > 0) return;

    let before = this.#byKey.get(stored.key);
    while (before && before !== stored && before.sibling !== stored) before = before.sibling;

    if (before && before !== stored) before.sibling = stored.sibling;
    else if (stored.sibling) this.#byKey.set(stored.key, stored.sibling);
    else this.#byKey.delete(stored.key);
    this.#tree?.delete(stored);
    this.size--;
  }
}

/** The objects of one query: at most one report of each. */
export class ObjectSet {
  size = 0;
  shadows = 0;
  /** Counted in full, even where others hold the same reports. */
  bytes = 0;

  readonly #buffer: ObjectBuffer;
  readonly #queryBit: number;
  #onClose: (() => void) | undefined;

  constructor(buffer = new ObjectBuffer(), onClose: () => void = () => {}) {
    this.#buffer = buffer;
    this.#queryBit = buffer.register();
    this.#onClose = onClose;
  }

  get(key: Key): StoredObject | undefined {
    let stored = this.#buffer.first(key);
    while (stored && !stored.isHeldBy(this.#queryBit)) stored = stored.sibling;
    return stored;
  }

  /** Replaces what it held for the key. */
  put(key: Key, time: number, place: Position | undefined, tuple: Tuple | undefined): void {
    const first = this.#buffer.first(key);
    let old: StoredObject | undefined;
    let stored: StoredObject | undefined;
    for (let other = first; other; other = other.sibling) {
      if (other.isHeldBy(this.#queryBit)) old = other;
      if (other.isReport(time, place ?? NOWHERE, tuple)) stored = other;
    }
    if (stored && stored === old) return;

    if (!stored && old?.references === 1) {
      this.#count(old, -1);
      this.#buffer.overwrite(old, time, place, tuple);
      this.#count(old, 1);
      return;
    }

    if (!stored) {
      stored = new StoredObject(key).write(time, place, tuple);
      this.#buffer.add(stored, first);
    }
    stored.flip(this.#queryBit);
    this.#count(stored, 1);
    if (old) this.delete(old);
  }

  delete(stored: StoredObject): void {
    this.#buffer.release(stored, this.#queryBit);
    this.#count(stored, -1);
  }

  #count({ bytes, isShadow }: StoredObject, diff: 1 | -1): void {
    this.size += diff;
    this.bytes += diff * bytes;
    if (isShadow) this.shadows += diff;
  }

  /** In an order that depends on the other queries, as does that of `search`. */
  all(): StoredObject[] {
    return [...this.#buffer.all()].filter((stored) => stored.isHeldBy(this.#queryBit));
  }

  search(box: Box): StoredObject[] {
    const found: StoredObject[] = [];
    if (this.size === 0) return found;

    this.#buffer.tree.search(
      box,
      (stored) => stored.isHeldBy(this.#queryBit) && found.push(stored),
    );
    return found;
  }

  metresToNearest(
    from: Position,
    count: number,
    passes: (stored: StoredObject) => boolean,
  ): number | undefined {
    if (this.size < count) return undefined;
    return this.#buffer.tree.metresToNearest(
      from,
      count,
      (stored) => stored.isHeldBy(this.#queryBit) && stored.hasPosition && passes(stored),
    );
  }

  close(): void {
    if (this.#onClose) this.#buffer.unregister(this.#queryBit);
    this.#onClose?.();
    this.#onClose = undefined;
  }
}

/** The buffers of one peer: one for each stream, way to tell its objects apart, and position. */
export class ObjectBuffers {
  readonly #buffers = new Map<string, ObjectBuffer>();

  /** The reports in all buffers, each counted once. */
  get size(): number {
    return [...this.#buffers.values()].reduce((sum, { size }) => sum + size, 0);
  }

  open(shareKey: string | undefined): ObjectSet {
    if (shareKey === undefined) return new ObjectSet();

    const buffer = this.#buffers.get(shareKey) ?? new ObjectBuffer();
    this.#buffers.set(shareKey, buffer);
    return new ObjectSet(buffer, () => buffer.isUnused && this.#buffers.delete(shareKey));
  }
}

const buffersByPeer = new WeakMap<StoreProvider, ObjectBuffers>();

/** The queries that are handed one provider of stores share their objects too. */
export function buffersOf(stores: StoreProvider): ObjectBuffers {
  const buffers = buffersByPeer.get(stores) ?? new ObjectBuffers();
  buffersByPeer.set(stores, buffers);
  return buffers;
}
