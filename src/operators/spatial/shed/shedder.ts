// Keeps the spatial operator within its memory, by SOLE's object or query shedding (section 6) or
// by clusters. A sweep makes room when the budget is passed; after it, objects go as they report.
import { z } from 'zod';
import type { QuerySettings } from '../../../cq/stream/query-settings.ts';
import { PeercqError } from '../../../runtime/errors.ts';
import { byKey } from '../../collections/keys.ts';
import { formatSize } from '../../collections/size.ts';
import type { Fence } from '../fences/fence.ts';
import type { JoinOptions, SpatialJoin } from '../join/spatial-join.ts';
import {
  FLOOR_SPARE_MIN_OBJECTS,
  FLOOR_SPARE_SHARE,
  SHED_HOPELESS_SHARE,
  SHED_TARGET_SHARE,
} from '../limits.ts';
import type { StoredObject } from '../objects/object-buffer.ts';
import type { TimedKey } from '../updates/update-queue.ts';
import type { Clusters } from './clusters.ts';

/** The worth of objects that are in no answer. Any other is worth more than 0. */
const OUTSIDE_CACHES = -2;
const IN_MARGIN = -1;
const NOTHING = -3;

interface ShedOptions {
  readonly budgetBytes: number;
  readonly by: NonNullable<QuerySettings['spatialShedding']>;
  readonly minAccuracy: number;
  readonly clusters: Clusters | undefined;
}

export const shedderSchema = z.tuple([z.number(), z.number()]);

export class SpatialShedder {
  /** How many times an object's row was let go. */
  shed = 0;

  readonly #join: SpatialJoin;
  readonly #options: JoinOptions & ShedOptions;
  /** The worth of the last object that a sweep took. For object shedding, it is SOLE's k - 1. */
  #threshold = NOTHING;

  constructor(join: SpatialJoin, options: JoinOptions & ShedOptions) {
    this.#join = join;
    this.#options = options;
  }

  /** Call it after each step, with the objects that reported in it. */
  review(now: number, reported: readonly TimedKey[]): void {
    const { objects, clusters, budgetBytes } = this.#options;
    if (!this.#isAbove(SHED_TARGET_SHARE)) return;

    for (const { key } of this.#threshold === NOTHING ? [] : reported) {
      const stored = this.#isAbove(SHED_TARGET_SHARE) ? objects.get(key) : undefined;
      if (!stored) continue;
      if (this.#worthOf(stored) <= this.#threshold) this.#drop(stored);
      else if (clusters) this.#absorb(clusters, stored);
    }
    if (!this.#isAbove(1)) return;

    this.#sweep(clusters ? IN_MARGIN : Number.POSITIVE_INFINITY);
    if (clusters) this.#gather(clusters, now);
    if (!this.#isAbove(SHED_HOPELESS_SHARE)) return;

    const remedy = this.#options.minAccuracy > 0 ? ', or lower min-accuracy' : '';
    throw new PeercqError(
      'refused',
      `The fences and the objects that may not be shed need more than the ${formatSize(budgetBytes)} that they have of the query's memory. Raise memory (--memory)${remedy}.`,
    );
  }

  #isAbove(share: number): boolean {
    const { clusters, budgetBytes } = this.#options;
    return this.#join.bytes + (clusters?.bytes ?? 0) > share * budgetBytes;
  }

  #sweep(mostWorth: number): void {
    const ranked = this.#options.objects
      .all()
      .map((stored) => ({ stored, worth: this.#worthOf(stored) }))
      .filter(({ worth }) => worth <= mostWorth)
      .sort((a, b) => a.worth - b.worth || byKey(a.stored, b.stored));

    this.#threshold = OUTSIDE_CACHES;
    for (const { stored, worth } of ranked) {
      if (!this.#isAbove(SHED_TARGET_SHARE)) return;
      if (this.#drop(stored)) this.#threshold = worth;
    }
  }

  /** Nuclei grow until there is room. If even the largest are not enough, objects go too. */
  #gather(clusters: Clusters, now: number): void {
    const { objects } = this.#options;
    while (this.#isAbove(SHED_TARGET_SHARE)) {
      const hasGrown = clusters.grow(now);
      for (const stored of objects.all().sort(byKey)) {
        if (this.#isAbove(SHED_TARGET_SHARE)) this.#absorb(clusters, stored);
      }
      if (!hasGrown) break;
    }
    if (!this.#isAbove(SHED_TARGET_SHARE)) return;

    this.#sweep(Number.POSITIVE_INFINITY);
    this.#threshold = IN_MARGIN;
  }

  #absorb(clusters: Clusters, stored: StoredObject): void {
    clusters.absorb(stored);
    if (clusters.members.has(stored.key)) this.shed++;
  }

  /**
   * Object shedding values an object by the fences that it is in. Query shedding values it by how
   * far all fences can shrink before the last of them loses it.
   */
  #worthOf(stored: StoredObject): number {
    const fences = this.#join.fencesOf(stored);
    if (fences.length === 0) {
      return this.#join.fences.grid.at(stored).length > 0 ? IN_MARGIN : OUTSIDE_CACHES;
    }
    if (this.#options.by !== 'queries') return fences.length;
    return 2 - fences.reduce((least, { region }) => Math.min(least, region.shareAt(stored)), 1);
  }

  /** Returns whether the object was shed. The nearest neighbours are few, and are never shed. */
  #drop(stored: StoredObject): boolean {
    const { uncertainty, minAccuracy, nearest } = this.#options;
    const fences = this.#join.fencesOf(stored);

    if (fences.length === 0) {
      uncertainty.discarded(stored.time, this.#join.fences.grid.at(stored).length > 0);
      this.#join.remove(stored);
    } else if (nearest !== undefined) return false;
    else if (minAccuracy === 0) {
      uncertainty.lost(stored.time);
      this.#join.remove(stored);
    } else if (!stored.isShadow && !fences.some((fence) => isLocked(fence, minAccuracy))) {
      this.#join.makeShadow(stored);
    } else return false;

    this.shed++;
    return true;
  }

  save(): [number, number] {
    return [this.shed, this.#threshold];
  }

  load(saved: z.infer<typeof shedderSchema>): void {
    [this.shed, this.#threshold] = saved;
  }
}

/**
 * A fence locks its objects (section 6.5) before it reaches its floor: a shed row only comes back
 * with its next report, and until then the objects that are shown may leave.
 */
function isLocked({ answer, shadows }: Fence, minAccuracy: number): boolean {
  const shown = answer.size - shadows - 1;
  const staying = shown - Math.max(FLOOR_SPARE_MIN_OBJECTS, Math.ceil(FLOOR_SPARE_SHARE * shown));
  return staying <= 0 || staying < minAccuracy * (staying + shadows + 1);
}
