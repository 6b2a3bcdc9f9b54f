// SOLE's join of objects with fences (Mokbel and Aref, section 5.3). Between steps, a fence's answer
// is exactly the stored objects in its region. The join policies only differ in what they test.

import type { QuerySettings } from '../../../cq/stream/query-settings.ts';
import { metresBetween, type Position } from '../../../values/geometry/sphere.ts';
import type { Key } from '../../../values/value.ts';
import { byKey } from '../../collections/keys.ts';
import type { Tuple } from '../../operator.ts';
import { Fence, holding, without } from '../fences/fence.ts';
import { FenceTable } from '../fences/fence-table.ts';
import type { Region } from '../fences/region.ts';
import type { Uncertainty } from '../fences/uncertainty.ts';
import { NOWHERE, type ObjectSet, type StoredObject } from '../objects/object-buffer.ts';
import type { TableUpdate } from '../updates/update-queue.ts';
import { type AnswerContext, Answers, type EmittedAnswer } from './answers.ts';
import { needsResize, resizedRegion } from './nearest.ts';
import { NoActionRegions } from './no-action.ts';
import type { RowAccessors } from './row-accessors.ts';

const FAR = Number.POSITIVE_INFINITY;

export interface JoinOptions extends AnswerContext {
  readonly uncertainty: Uncertainty;
  readonly policy: NonNullable<QuerySettings['joinPolicy']>;
  /** Which objects are stored: all, those in a fence's cache, or those in an answer. */
  readonly keeps: 'all' | 'cached' | 'answers';
  readonly marginMetres: number;
  /** For nearest neighbours, how many. */
  readonly nearest: number | undefined;
  /** Told of each object that is no longer stored. */
  removed(key: Key): void;
}

/** A fence that is to be joined with all objects, and what it had emitted. */
interface PendingRejoin {
  readonly fence: Fence;
  readonly shown: EmittedAnswer;
  readonly movedMetres: number;
}

export class SpatialJoin {
  readonly fences: FenceTable;
  readonly noAction: NoActionRegions | undefined;
  /** The pairs of an object and a fence that an index offered, and whose geometry was examined. */
  pairTests = 0;

  readonly #options: JoinOptions;
  readonly #objects: ObjectSet;
  readonly #accessors: RowAccessors;
  readonly #answers: Answers;
  #rejoins: PendingRejoin[] = [];
  readonly #mayNeedResize = new Set<Fence>();
  #now = 0;

  constructor(options: JoinOptions) {
    this.#options = options;
    this.#objects = options.objects;
    this.#accessors = options.accessors;
    this.#answers = new Answers(options);
    this.fences = new FenceTable(options.marginMetres, options.uncertainty);
    // The radius of a search for the nearest changes with other objects' moves.
    const isHot = options.policy === 'hot' && options.nearest === undefined;
    this.noAction = isHot ? new NoActionRegions() : undefined;
  }

  get bytes(): number {
    const own = this.fences.bytes + this.#answers.bytes;
    return own + this.#objects.bytes + (this.noAction?.bytes ?? 0);
  }

  /** Joins the objects that moved with the fences that did not, then the other fences with all. */
  apply(now: number, objects: readonly TableUpdate[], fences: readonly TableUpdate[]): void {
    this.#now = now;
    for (const update of fences) this.#updateFence(update);
    if (this.#options.policy === 'clock') {
      for (const fence of this.fences.all()) this.#markForRejoin(fence, FAR);
    }

    for (const update of objects) this.#updateObject(update);
    const { nearest } = this.#options;
    if (nearest !== undefined && this.#mayNeedResize.size > 0) {
      for (const fence of this.#mayNeedResize)
        if (needsResize(fence, nearest)) this.#markForRejoin(fence, FAR);
      this.#mayNeedResize.clear();
    }
    if (this.#rejoins.length === 0) return;

    const rejoins = this.#rejoins.sort((a, b) => byKey(a.fence, b.fence));
    this.#rejoins = [];
    for (const one of rejoins) this.#rejoin(one);
  }

  /** Emits the matches of a row that is not kept. */
  lookUp(tuple: Tuple): void {
    const place = this.#accessors.admits(tuple) ? this.#accessors.positionOf(tuple) : undefined;
    const fences = place ? this.#matches(this.fences.grid.at(place), place, tuple) : [];
    for (const fence of fences.sort(byKey)) this.#options.emit(1, tuple, fence.tuple);
  }

  /** The fences that have the object in their answer, in order. */
  fencesOf(stored: StoredObject): Fence[] {
    return holding(this.fences.grid.at(stored), stored.key).sort(byKey);
  }

  remove(stored: StoredObject): void {
    for (const fence of this.fencesOf(stored)) this.#leave(fence, stored);
    this.#forget(stored);
  }

  /** Drops the object's row. It stays in its answers as a shadow, counted as missing. */
  makeShadow(stored: StoredObject): void {
    for (const fence of this.fencesOf(stored)) this.#answers.makeShadow(fence, stored);
    this.#objects.put(stored.key, stored.time, stored, undefined);
  }

  /** Adds an object whose matches were emitted before the state was saved. */
  restore(key: Key, time: number, place: Position | undefined, tuple: Tuple | undefined): void {
    this.#objects.put(key, time, place, tuple);
    for (const fence of this.#matches(this.fences.grid.at(place ?? NOWHERE), place, tuple)) {
      this.#answers.note(fence, key, tuple);
    }
  }

  #updateFence({ key, time, tuple }: TableUpdate): void {
    const fence = this.fences.get(key);
    const region = tuple && this.#accessors.regionOf(tuple);

    if (fence && tuple && region) this.#moveFence(fence, time, tuple, region);
    else if (fence) {
      this.#answers.withdraw(fence);
      this.fences.delete(fence);
    } else if (tuple && region) {
      const added = new Fence(key, time, tuple, region);
      this.fences.add(added);
      this.#options.uncertainty.moved(added, undefined, this.#now);
      this.#markForRejoin(added, FAR);
    }
  }

  #moveFence(fence: Fence, time: number, tuple: Tuple, region: Region): void {
    const isNearest = this.#options.nearest !== undefined;
    const metres = isNearest ? FAR : region.metresFrom(fence.region);
    const isCold = metres === 0 || this.noAction?.keepsFence(fence, metres);
    const isRenamed = isCold && !this.#accessors.isSameFence(fence.tuple, tuple);

    if (!isCold) this.#markForRejoin(fence, metres);
    if (isRenamed) this.#answers.showAll(-1, fence);

    this.fences.rewrite(fence, time, tuple);
    if (metres > 0)
      this.fences.move(
        fence,
        isNearest ? region.withRadius(fence.region.metres) : region,
        this.#now,
      );
    if (isRenamed) this.#answers.showAll(1, fence);
  }

  #markForRejoin(fence: Fence, movedMetres: number): void {
    if (fence.needsRejoin) return;

    fence.needsRejoin = true;
    this.#rejoins.push({ fence, shown: this.#answers.emittedOf(fence), movedMetres });
  }

  #rejoin({ fence, shown, movedMetres }: PendingRejoin): void {
    const { nearest } = this.#options;
    if (nearest !== undefined)
      this.fences.move(
        fence,
        resizedRegion(fence, nearest, this.#objects, this.#accessors),
        this.#now,
      );

    const offered =
      this.noAction?.renewFence(fence, movedMetres, this.#objects) ??
      this.#objects.search(fence.region.box);
    const matches = offered.filter((stored) =>
      this.#isMatch(fence, stored.hasPosition ? stored : undefined, stored.tuple),
    );
    this.pairTests += offered.length;
    fence.fitted = nearest === undefined ? 0 : matches.length;
    fence.needsRejoin = false;
    this.#answers.reset(fence, matches, shown);
  }

  #updateObject({ key, time, tuple }: TableUpdate): void {
    const old = this.#objects.get(key);
    const isAdmitted = tuple !== undefined && this.#accessors.admits(tuple);
    const place = isAdmitted ? this.#accessors.positionOf(tuple) : undefined;
    // A search for the nearest keeps an object with no position, and ranks it last.
    if (!isAdmitted || (!place && this.#options.nearest === undefined)) {
      if (old) this.remove(old);
      return;
    }

    const movedMetres = old && place ? this.#moveOf(old, place) : FAR;
    const isCold = movedMetres === 0 || !!this.noAction?.keepsObject(key, movedMetres);
    const looksSame = this.#answers.looksSame(old?.tuple, tuple);
    if (isCold && looksSame) {
      this.#objects.put(key, time, place, tuple);
      return;
    }

    let before: Fence[] = [];
    let after: Fence[] = [];
    let held = 0;
    if (old && place && looksSame && !this.noAction && this.#rejoins.length === 0) {
      held = this.fences.grid.along(old, place, before, after);
      this.pairTests += held;
      // Testing the region again is quicker than a cache miss on the fence's answer set.
      before = before.filter(({ region }) => region.has(old));
      after = this.#matches(after, place, tuple);
    } else {
      if (old) before = holding(this.fences.grid.at(old), key);
      after = isCold ? before : this.#probe(key, place, tuple, movedMetres);
    }
    if (old) for (const fence of without(before, after)) this.#leave(fence, old);

    for (const fence of without(after, looksSame ? before : [])) {
      if (fence.answer.has(key)) this.#answers.renew(fence, old, tuple);
      else this.#enter(fence, key, tuple);
    }

    if (held + after.length > 0 || this.#isSignificant(key, place)) {
      this.#objects.put(key, time, place, tuple);
      return;
    }
    this.#options.uncertainty.discarded(time, false);
    if (old) this.#forget(old);
    else this.noAction?.forget(key);
  }

  /** How far the object moved: 0, or FAR unless the hot policy needs the real distance. */
  #moveOf(old: StoredObject, place: Position): number {
    if (this.#options.nearest !== undefined) return FAR;
    if (old.lon === place.lon && old.lat === place.lat) return 0;
    return this.noAction ? metresBetween(old, place) || FAR : FAR;
  }

  #probe(key: Key, place: Position | undefined, tuple: Tuple, movedMetres: number): Fence[] {
    const at = place ?? NOWHERE;
    const offered =
      this.noAction?.renewObject(key, at, movedMetres, this.fences.grid) ?? this.fences.grid.at(at);
    return this.#matches(offered, place, tuple);
  }

  #matches(offered: Fence[], place: Position | undefined, tuple: Tuple | undefined): Fence[] {
    const fences: Fence[] = [];
    for (const fence of offered) {
      if (fence.needsRejoin) continue;
      this.pairTests++;
      if (this.#isMatch(fence, place, tuple)) fences.push(fence);
    }
    return fences;
  }

  #isMatch(fence: Fence, place: Position | undefined, tuple: Tuple | undefined): boolean {
    const { passes } = this.#accessors;
    return fence.region.has(place) && (!passes || (!!tuple && passes(tuple, fence.tuple)));
  }

  #isSignificant(key: Key, place: Position | undefined): boolean {
    const { keeps, followersOf } = this.#options;
    if (keeps === 'all' || followersOf(key).length > 0) return true;

    const mayMatter = keeps === 'cached' || this.#rejoins.length > 0;
    return mayMatter && this.fences.grid.at(place ?? NOWHERE).length > 0;
  }

  #enter(fence: Fence, key: Key, tuple: Tuple): void {
    this.#answers.enter(fence, key, tuple);
    if (this.#options.nearest !== undefined) this.#mayNeedResize.add(fence);
  }

  #leave(fence: Fence, stored: StoredObject): void {
    this.#answers.leave(fence, stored);
    if (this.#options.nearest !== undefined) this.#mayNeedResize.add(fence);
  }

  #forget(stored: StoredObject): void {
    this.#objects.delete(stored);
    this.noAction?.forget(stored.key);
    this.#options.removed(stored.key);
  }
}
