// One stream's event time: how far it has come, judged so that a single stray row cannot move it.
import { z } from 'zod';
import type { Value } from '../../values/value.ts';
import { IDLE_LEAP_MAX_MS, LEAP_MIN_MS } from '../limits.ts';
import { savedTime, timeSchema } from '../pieces.ts';

const NEVER = Number.NEGATIVE_INFINITY;

export const streamClockSchema = z.object({
  newest: timeSchema,
  promised: timeSchema,
  suspect: z.number().nullable(),
  isIdle: z.boolean(),
});

export class StreamClock {
  /** The latest time that is believed. */
  newest = NEVER;
  isIdle = false;

  readonly #latenessMs: number;
  #promised = NEVER;
  /** The time of the last row, if it leapt far ahead and no later row has confirmed it yet. */
  #unconfirmed: number | null = null;

  constructor(latenessMs: number) {
    this.#latenessMs = latenessMs;
  }

  /** No row before this time is expected. */
  get watermark(): number {
    return Math.max(this.newest - this.#latenessMs, this.#promised);
  }

  observe(time: number): void {
    this.isIdle = false;
    const leapMs = Math.max(LEAP_MIN_MS, this.#latenessMs);

    // If two successive rows both leap ahead, the earlier of their two times is believed.
    if (this.#unconfirmed !== null && time > this.newest + leapMs) {
      const greater = Math.max(time, this.#unconfirmed);
      this.newest = Math.min(time, this.#unconfirmed);
      if (greater <= this.newest + leapMs) this.newest = greater;
    }

    this.#unconfirmed = time > this.newest + leapMs ? time : null;
    if (this.#unconfirmed === null && time > this.newest) this.newest = time;
  }

  promise(time: number): void {
    this.#promised = Math.max(this.#promised, time);
  }

  idle(): void {
    this.isIdle = true;
    if (this.#unconfirmed === null) return;

    // In a sparse stream every row leaps ahead, and the next row may be long in coming.
    const reference = Math.max(this.newest, this.#promised);
    if (reference === NEVER || this.#unconfirmed - reference <= IDLE_LEAP_MAX_MS) {
      this.newest = this.#unconfirmed;
      this.#unconfirmed = null;
    }
  }

  save(): Value {
    const { newest, isIdle } = this;
    return {
      newest: savedTime(newest),
      promised: savedTime(this.#promised),
      suspect: this.#unconfirmed,
      isIdle,
    };
  }

  load({ newest, promised, suspect, isIdle }: z.infer<typeof streamClockSchema>): void {
    this.newest = newest;
    this.#promised = promised;
    this.#unconfirmed = suspect;
    this.isIdle = isIdle;
  }
}
