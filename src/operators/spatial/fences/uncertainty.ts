// SOLE's uncertainty (section 4.3): an object that was not stored is missed by a fence that comes
// over it. This tells until when an answer may be wrong, for that reason or because of shedding.
import { z } from 'zod';
import { type Box, common, encloses } from '../../../values/geometry/sphere.ts';
import type { Value } from '../../../values/value.ts';
import { savedTime, timeSchema } from '../../pieces.ts';
import { TRAIL_PARTS } from '../limits.ts';
import type { Fence } from './fence.ts';

const NEVER = Number.NEGATIVE_INFINITY;
/** Later than any row, and unlike infinity it can be saved. */
const FOR_EVER = Number.MAX_SAFE_INTEGER;

export const uncertaintySchema = z.tuple([timeSchema, timeSchema, timeSchema]);

export class Uncertainty {
  until = NEVER;

  /** By then an object has reported again, or expired. */
  readonly #periodMs: number;
  /** Until when an object may be unknown that was outside every cache, and one that was inside. */
  #outsideUntil = NEVER;
  #insideUntil = NEVER;

  constructor(periodMs = FOR_EVER) {
    this.#periodMs = periodMs;
  }

  /** An object that is in no answer is let go. */
  discarded(time: number, wasCached: boolean): void {
    this.#outsideUntil = Math.max(this.#outsideUntil, this.#after(time));
    if (wasCached) this.#insideUntil = Math.max(this.#insideUntil, this.#after(time));
  }

  /** An object that is in an answer is let go. */
  lost(time: number): void {
    this.discarded(time, true);
    this.markInexact(this.#after(time));
  }

  markInexact(until: number): void {
    this.until = Math.max(this.until, until);
  }

  /** For a fence that is new or has moved. It stays exact while inside its recent caches. */
  moved(fence: Fence, was: Box | undefined, now: number): void {
    if (this.#insideUntil >= now) this.markInexact(this.#insideUntil);

    const isOpen = this.#outsideUntil >= now;
    const trail = isOpen ? fence.trail.filter(({ until }) => this.#after(until) >= now) : [];
    if (isOpen && was) {
      const last = trail.at(-1);
      const partOf = (time: number): number => Math.floor((time * TRAIL_PARTS) / this.#periodMs);
      const merges = last && partOf(last.until) === partOf(now);
      if (merges) trail.pop();
      trail.push({ until: now, box: merges ? common(last.box, was) : was });
    }

    const isSafe = was && trail.every(({ box }) => encloses(box, fence.region.box));
    if (isOpen && !isSafe) this.markInexact(this.#outsideUntil);
    fence.trail = isSafe ? trail : [];
  }

  #after(time: number): number {
    return this.#periodMs === FOR_EVER ? FOR_EVER : time + this.#periodMs;
  }

  save(): Value {
    return [this.until, this.#outsideUntil, this.#insideUntil].map(savedTime);
  }

  load(times: z.infer<typeof uncertaintySchema>): void {
    [this.until, this.#outsideUntil, this.#insideUntil] = times;
  }
}
