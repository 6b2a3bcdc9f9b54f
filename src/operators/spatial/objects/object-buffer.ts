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
export class Spot implements Position {
  readonly key: Key;
  time = Number.NaN;
  lon = Number.NaN;
  lat = Number.NaN;
  isPlaced = false;
  bytes = 0;

  seat = 0;
  /** Another report of the same object, which other queries hold. */
  sibling: Spot | undefined = undefined;
  references = 0;
  /** A tuple of one row is kept without its array, which can then die young. */
  #row: ValueObject | Tuple | undefined = undefined;
  /** A bit for each query. Most buffers have few, so the first word is kept in place. */
  #holders = 0;
  #moreHolders: number[] | undefined = undefined;

  constructor(key: Key) {
    this.key = key;
  }

  /** A shadow has none: its row was shed, and it stays to be counted as missing. */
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
    this.isPlaced = place !== undefined;
    this.#row = (tuple?.length === 1 && tuple[0]) || tuple;
    this.bytes = OBJECT_BYTES + LINK_BYTES + (tuple ? sizeOf(tuple) : sizeOf(this.key));
    return this;
  }

  isHeldBy(slot: number): boolean {
    const word =
      slot < WORD_BITS ? this.#holders : this.#moreHolders?.[Math.floor(slot / WORD_BITS) - 1];
    return ((word ?? 0) & (1 << (slot % WORD_BITS))) !== 0;
  }

  flip(slot: number): void {
    const bit = 1 << (slot % WORD_BITS);
    if (slot < WORD_BITS) this.#holders ^= bit;
    else {
      const index = Math.floor(slot / WORD_BITS) - 1;
      this.#moreHolders ??= [];
      this.#moreHolders[index] = (this.#moreHolders[index] ?? 0) ^ bit;
    }
    this.references += this.isHeldBy(slot) ? 1 : -1;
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

  readonly #spots = new Map<Key, Spot>();
  readonly #slots = new Set<number>();
  #tree: Quadtree<Spot> | undefined;

  get isUnused(): boolean {
    return this.#slots.size === 0;
  }

  /** Built when it is first needed: fences that stand still never search for objects. */
  get tree(): Quadtree<Spot> {
    if (this.#tree) return this.#tree;

    this.#tree = new Quadtree();
    for (const spot of this.spots()) this.#tree.add(spot);
    return this.#tree;
  }

  enrol(): number {
    let slot = 0;
    while (this.#slots.has(slot)) slot++;
    this.#slots.add(slot);
    return slot;
  }

  dismiss(slot: number): void {
    for (const spot of [...this.spots()]) if (spot.isHeldBy(slot)) this.release(spot, slot);
    this.#slots.delete(slot);
  }

  *spots(): Generator<Spot> {
    for (const first of this.#spots.values()) {
      for (let spot: Spot | undefined = first; spot; spot = spot.sibling) yield spot;
    }
  }

  first(key: Key): Spot | undefined {
    return this.#spots.get(key);
  }

  add(spot: Spot, first: Spot | undefined): void {
    spot.sibling = first;
    this.#spots.set(spot.key, spot);
    this.#tree?.add(spot);
    this.size++;
  }

  overwrite(spot: Spot, time: number, place: Position | undefined, tuple: Tuple | undefined): void {
    this.#tree?.delete(spot);
    spot.write(time, place, tuple);
    this.#tree?.add(spot);
  }

  release(spot: Spot, slot: number): void {
    spot.flip(slot);
    if (spot.references > 0) return;

    let before = this.#spots.get(spot.key);
    while (before && before !== spot && before.sibling !== spot) before = before.sibling;

    if (before && before !== spot) before.sibling = spot.sibling;
    else if (spot.sibling) this.#spots.set(spot.key, spot.sibling);
    else this.#spots.delete(spot.key);
    this.#tree?.delete(spot);
    this.size--;
  }
}

/** The objects of one query: at most one report of each. */
export class Objects {
  size = 0;
  shadows = 0;
  /** Counted in full, even where others hold the same reports. */
  bytes = 0;

  readonly #buffer: ObjectBuffer;
  readonly #slot: number;
  #onClose: (() => void) | undefined;

  constructor(buffer = new ObjectBuffer(), onClose: () => void = () => {}) {
    this.#buffer = buffer;
    this.#slot = buffer.enrol();
    this.#onClose = onClose;
  }

  get(key: Key): Spot | undefined {
    let spot = this.#buffer.first(key);
    while (spot && !spot.isHeldBy(this.#slot)) spot = spot.sibling;
    return spot;
  }

  /** Replaces what it held for the key. */
  put(key: Key, time: number, place: Position | undefined, tuple: Tuple | undefined): void {
    const first = this.#buffer.first(key);
    let old: Spot | undefined;
    let spot: Spot | undefined;
    for (let other = first; other; other = other.sibling) {
      if (other.isHeldBy(this.#slot)) old = other;
      if (other.isReport(time, place ?? NOWHERE, tuple)) spot = other;
    }
    if (spot && spot === old) return;

    if (!spot && old?.references === 1) {
      this.#count(old, -1);
      this.#buffer.overwrite(old, time, place, tuple);
      this.#count(old, 1);
      return;
    }

    if (!spot) {
      spot = new Spot(key).write(time, place, tuple);
      this.#buffer.add(spot, first);
    }
    spot.flip(this.#slot);
    this.#count(spot, 1);
    if (old) this.delete(old);
  }

  delete(spot: Spot): void {
    this.#buffer.release(spot, this.#slot);
    this.#count(spot, -1);
  }

  #count({ bytes, isShadow }: Spot, diff: 1 | -1): void {
    this.size += diff;
    this.bytes += diff * bytes;
    if (isShadow) this.shadows += diff;
  }

  /** In an order that depends on the other queries, as does that of `search`. */
  all(): Spot[] {
    return [...this.#buffer.spots()].filter((spot) => spot.isHeldBy(this.#slot));
  }

  search(box: Box): Spot[] {
    const found: Spot[] = [];
    if (this.size === 0) return found;

    this.#buffer.tree.search(box, (spot) => spot.isHeldBy(this.#slot) && found.push(spot));
    return found;
  }

  metresToNearest(
    from: Position,
    count: number,
    passes: (spot: Spot) => boolean,
  ): number | undefined {
    if (this.size < count) return undefined;
    return this.#buffer.tree.metresToNearest(
      from,
      count,
      (spot) => spot.isHeldBy(this.#slot) && spot.isPlaced && passes(spot),
    );
  }

  close(): void {
    if (this.#onClose) this.#buffer.dismiss(this.#slot);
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

  open(shareKey: string | undefined): Objects {
    if (shareKey === undefined) return new Objects();

    const buffer = this.#buffers.get(shareKey) ?? new ObjectBuffer();
    this.#buffers.set(shareKey, buffer);
    return new Objects(buffer, () => buffer.isUnused && this.#buffers.delete(shareKey));
  }
}

const buffersByPeer = new WeakMap<StoreProvider, ObjectBuffers>();

/** The queries that are handed one provider of stores share their objects too. */
export function buffersOf(stores: StoreProvider): ObjectBuffers {
  const buffers = buffersByPeer.get(stores) ?? new ObjectBuffers();
  buffersByPeer.set(stores, buffers);
  return buffers;
}
