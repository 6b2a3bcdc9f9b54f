// Estimates how far a run is behind its pipes, and throttles the query to match. A full pipe hides
// its writer's rate, so this goes by whether the process ever waits, and by how fast the rows' own
// times advance.
import { EASY_SHARE, LOAD_MAX, REVIEW_MS } from '../../../src/monitors/streams/limits.ts';
import type { Query } from '../../../src/operators/query/query.ts';

const SATURATED_SHARE = 0.98;

/** A run that is behind aims to go this much faster than its input, or than it has been going. */
const CATCH_UP_SPEED = 1.5;

export class PipeLoad {
  readonly #query: Query;
  readonly #isTimed: boolean;
  #atMs = performance.now();
  #loop = performance.eventLoopUtilization();
  #watermark: number | null = null;

  constructor(query: Query, isTimed: boolean) {
    this.#query = query;
    this.#isTimed = isTimed;
  }

  /** Call it often. It throttles the query once a second. */
  review(): void {
    const elapsedMs = performance.now() - this.#atMs;
    if (elapsedMs < REVIEW_MS) return;

    const { utilization } = performance.eventLoopUtilization(this.#loop);
    const { watermark, throttle } = this.#query.statistics();
    let load = Math.min(1, utilization / EASY_SHARE);
    if (utilization > SATURATED_SHARE) {
      // A recording that is played faster than it happened is not behind.
      const advancedMs = (watermark ?? 0) - (this.#watermark ?? Number.NEGATIVE_INFINITY);
      const slowness = elapsedMs / Math.max(1, advancedMs);
      load = this.#isTimed ? slowness * (throttle < 1 ? CATCH_UP_SPEED : 1) : CATCH_UP_SPEED;
    }

    this.#query.throttle(Math.min(LOAD_MAX, load));
    this.#atMs = performance.now();
    this.#loop = performance.eventLoopUtilization();
    this.#watermark = watermark;
  }
}
