// One of SOLE's queries: a region, the row that it came from, and the objects that are in it.
import { type Box, grown } from '../../../values/geometry/sphere.ts';
import type { Key } from '../../../values/value.ts';
import { byKey } from '../../collections/keys.ts';
import { sizeOf } from '../../collections/size.ts';
import type { Tuple } from '../../operator.ts';
import { FENCE_BYTES, LINK_BYTES, VERTEX_BYTES } from '../limits.ts';
import type { Region } from './region.ts';

/** A box that was inside a fence's cache for a while, until this time. */
interface PastCache {
  readonly until: number;
  readonly box: Box;
}

export class Fence {
  readonly key: Key;
  time: number;
  tuple: Tuple;
  region: Region;
  /** The region's box with its cache margin, under which the grid files it. */
  cache: Box;

  answer = new Set<Key>();
  /** How many objects in the answer are shadows, whose rows were shed. */
  shadows = 0;
  /** Whether it is about to be joined with all objects, so that they need not test it. */
  needsRejoin = false;
  /** Scratch space for `without`. */
  isMarked = false;
  /** Nearest neighbours: the size of the answer when the radius was set. */
  fitted = 0;
  /** The hot join policy: the radius of its No-Action region. */
  slackMetres = 0;
  trail: readonly PastCache[] = [];

  constructor(key: Key, time: number, tuple: Tuple, region: Region) {
    this.key = key;
    this.time = time;
    this.tuple = tuple;
    this.region = region;
    this.cache = region.box;
  }

  /** Without its answer. */
  get bytes(): number {
    const vertices = this.region.shape?.vertices ?? 0;
    return (
      FENCE_BYTES +
      sizeOf(this.tuple) +
      vertices * VERTEX_BYTES +
      this.trail.length * 4 * LINK_BYTES
    );
  }

  place(region: Region, marginMetres: number): void {
    this.region = region;
    this.cache = marginMetres > 0 ? grown(region.box, marginMetres) : region.box;
  }
}

/** Those that have the object in their answer, and are not about to be joined afresh. */
export function holding(fences: readonly Fence[], key: Key): Fence[] {
  const found: Fence[] = [];
  for (const fence of fences) if (!fence.needsRejoin && fence.answer.has(key)) found.push(fence);
  return found;
}

/** Those of `fences` that are not among `others`, in order. */
export function without(fences: readonly Fence[], others: readonly Fence[]): Fence[] {
  const rest: Fence[] = [];
  for (const fence of others) fence.isMarked = true;
  for (const fence of fences) if (!fence.isMarked) rest.push(fence);
  for (const fence of others) fence.isMarked = false;
  return rest.length > 1 ? rest.sort(byKey) : rest;
}
