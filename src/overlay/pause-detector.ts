// Notices when this process was frozen or starved, so that its view of others may be stale.
import type { Clock } from '../runtime/clock.ts';

export class PauseDetector {
  /** The total time by which checks have come late. Many short stalls add up here too. */
  lateMs = 0;
  readonly #clock: Clock;
  readonly #intervalMs: number;
  readonly #gapMaxMs: number;
  readonly #listeners: ((gapMs: number) => void)[] = [];
  #wall: number;
  #monotonic: number;
  #count = 0;

  /** Something must call `check` at least every `intervalMs`. A gap beyond `gapMaxMs` is a pause. */
  constructor(clock: Clock, intervalMs: number, gapMaxMs: number) {
    this.#intervalMs = intervalMs;
    this.#clock = clock;
    this.#gapMaxMs = gapMaxMs;
    this.#wall = clock.now();
    this.#monotonic = clock.monotonic();
  }

  onPause(listener: (gapMs: number) => void): void {
    this.#listeners.push(listener);
  }

  /** The number of pauses so far, one that has only just ended included. */
  check(): number {
    const wall = this.#clock.now();
    const monotonic = this.#clock.monotonic();
    // A suspended laptop stops the monotonic clock, so only the wall clock shows that gap.
    const gapMs = Math.max(wall - this.#wall, monotonic - this.#monotonic);
    this.#wall = wall;
    this.#monotonic = monotonic;

    this.lateMs += Math.max(0, gapMs - this.#intervalMs);
    if (gapMs > this.#gapMaxMs) {
      this.#count++;
      for (const listener of this.#listeners) listener(gapMs);
    }
    return this.#count;
  }
}
