// Adaptive retention (sections 6 to 8): how long each cell's posts are likely to be needed.
import { z } from 'zod';
import {
  type Box,
  DEGREE_METRES,
  EARTH_RADIUS_METRES,
  RADIANS,
} from '../../values/geometry/sphere.ts';
import { isoOf } from '../../values/time.ts';
import type { Value } from '../../values/value.ts';
import { asNumber } from '../../values/value.ts';
import { HORIZON_STEPS } from './limits.ts';
import { type Cell, noUsage, type Post, type Pyramid } from './pyramid.ts';
import type { Ask } from './ranking.ts';

/** The score of a post at this distance and age. */
type Scorer = (metres: number, ageMs: number) => number;

export const retentionSchema = z.object({
  startedAt: z.number().nullable(),
  period: z.number(),
  asks: z.tuple([z.number(), z.number()]),
});

export class Retention {
  readonly #pyramid: Pyramid;
  readonly #count: number;
  readonly #rangeMs: number;
  /** Periods are one range long. Two are remembered, so that no decision rests on a fresh one. */
  #state: z.infer<typeof retentionSchema> = { startedAt: null, period: 0, asks: [0, 0] };

  constructor(pyramid: Pyramid, count: number, rangeMs: number) {
    this.#pyramid = pyramid;
    this.#count = count;
    this.#rangeMs = Math.max(1, rangeMs);
  }

  /** Call it before each row. */
  advance(now: number): void {
    const state = this.#state;
    state.startedAt ??= now;
    const period = Math.floor((now - state.startedAt) / this.#rangeMs);
    if (period <= state.period) return;

    const isNext = period === state.period + 1;
    for (const leaf of this.#pyramid.leaves()) {
      leaf.usage = [noUsage(), isNext ? leaf.usage[0] : noUsage()];
    }
    state.asks = [0, isNext ? state.asks[0] : 0];
    state.period = period;
  }

  /**
   * Notes how old a post in each cell could have been, and still have scored within `limit`. The
   * paper's gamma goes by the oldest post that was touched, and so can never grow back.
   */
  learn(ask: Ask, limit: number, sample: Post | undefined): void {
    const scoreAt = scorerOf(ask, sample, this.#rangeMs);
    if (!scoreAt) return;

    // While the window first fills, a poor answer says nothing about older posts.
    const elapsedMs = ask.time - (this.#state.startedAt ?? ask.time);
    const visit = (cell: Cell): void => {
      const metres = ask.metresTo(cell);
      if (metres > ask.radiusMetres || scoreAt(metres, 0) > limit) return;
      if (!cell.isLeaf) {
        cell.children.forEach(visit);
        return;
      }

      const [usage] = cell.usage;
      usage.asks++;
      if (scoreAt(metres, usage.neededMs) > limit) return;
      usage.neededMs = Math.min(elapsedMs, this.#ageAt(scoreAt, metres, limit));
    };
    this.#state.asks[0]++;
    visit(this.#pyramid.root);
    visit(this.#pyramid.unplaced);
  }

  /** All posts, the least needed first: by their age as a multiple of their cell's horizon. */
  leastNeeded(now: number, ask: Ask | undefined, sample: Post | undefined): Post[] {
    const scoreAt = ask && scorerOf(ask, sample, this.#rangeMs);
    const rates = new Map<Cell, number>();

    return this.#pyramid
      .leaves()
      .flatMap((leaf) => {
        let horizonMs = this.#rangeMs;
        if (scoreAt && leaf.posts.length > 0) {
          const region = regionOf(leaf, ask.radiusMetres);
          const perMs = rates.get(region) ?? this.#rateIn(region, ask.radiusMetres, now);
          rates.set(region, perMs);
          horizonMs = this.#horizonOf(leaf, perMs, scoreAt, ask.radiusMetres);
        }
        return leaf.posts.map((post) => ({ post, overdue: (now - post.time) / horizonMs }));
      })
      .sort((a, b) => b.overdue - a.overdue || a.post.ordinal - b.post.ordinal)
      .map(({ post }) => post);
  }

  /** What asks have needed, but no less than the paper's horizon under adaptive beta. */
  #horizonOf(leaf: Cell, perMs: number, scoreAt: Scorer, radiusMetres: number): number {
    const [current, previous] = leaf.usage;
    const asks = this.#state.asks[0] + this.#state.asks[1];
    const beta = 1 - (current.asks + previous.asks) / Math.max(1, asks);

    // Equations 3 and 4 both say: a post beta R away is needed until it scores as the kth newest
    // post would on the rim.
    const kthAgeMs = Math.min(this.#rangeMs, this.#count / perMs);
    const expectedMs = Number.isFinite(radiusMetres)
      ? this.#ageAt(scoreAt, beta * radiusMetres, scoreAt(radiusMetres, kthAgeMs))
      : kthAgeMs;
    return Math.max(1, expectedMs, current.neededMs, previous.neededMs);
  }

  /** The posts that arrive in a millisecond within the radius of a place in this cell. */
  #rateIn(cell: Cell, radiusMetres: number, now: number): number {
    const { startedAt, period } = this.#state;
    const since = (startedAt ?? now) + Math.max(0, period - 1) * this.#rangeMs;
    const arrivals = cell
      .leaves()
      .reduce((sum, { usage }) => sum + usage[0].arrivals + usage[1].arrivals, 0);
    const share = Math.min(1, (Math.PI * radiusMetres ** 2) / areaOf(cell.box));
    return (share * arrivals) / Math.max(1, now - since);
  }

  /** Inverts the score by bisection, which serves for either ranking and any weights. */
  #ageAt(scoreAt: Scorer, metres: number, score: number): number {
    let [low, high] = [0, this.#rangeMs];
    for (let step = 0; step < HORIZON_STEPS; step++) {
      const middle = (low + high) / 2;
      if (scoreAt(metres, middle) <= score) low = middle;
      else high = middle;
    }
    return high;
  }

  save(): Value {
    return structuredClone(this.#state);
  }

  load(state: z.infer<typeof retentionSchema>): void {
    this.#state = state;
  }
}

/** `sample` shows the format of a post's time. Undefined if the score uses no such time. */
function scorerOf(ask: Ask, sample: Post | undefined, rangeMs: number): Scorer | undefined {
  if (!sample) return undefined;

  const { key, time, recency } = sample;
  const unitMs = Math.abs(key - time) <= Math.abs(key * 1000 - time) ? 1 : 1000;
  if (Math.abs(key * unitMs - time) > rangeMs) return undefined;

  const isText = asNumber(recency) === null;
  return (metres, ageMs) => {
    const ms = ask.time - ageMs;
    return ask.boundAt(metres, isText ? isoOf(ms) : ms / unitMs);
  };
}

/**
 * The largest cell around the leaf that is no larger than an ask's circle, or else the leaf. The
 * paper takes the leaf's own rate, at which a small leaf never has k posts to spare.
 */
function regionOf(leaf: Cell, radiusMetres: number): Cell {
  const circle = Number.isFinite(radiusMetres) ? Math.PI * radiusMetres ** 2 : 0;
  let region = leaf;
  while (region.parent && areaOf(region.parent.box) <= circle) region = region.parent;
  return region;
}

/** In square metres. */
function areaOf({ west, south, east, north }: Box): number {
  const height = EARTH_RADIUS_METRES * (Math.sin(north * RADIANS) - Math.sin(south * RADIANS));
  return (east - west) * DEGREE_METRES * height;
}
