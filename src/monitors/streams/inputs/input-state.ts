// One input of a running query: gives its rows their times, and knows whether it is down or silent.

import { type StreamInput, timeOfRow } from '../../../cq/stream/stream-query.ts';
import { withStandardTime } from '../../../cq/stream/stream-time.ts';
import type { StreamRow } from '../../../operators/intake/intake.ts';
import { Cursor } from '../../../replication/log/cursor.ts';
import type { Clock } from '../../../runtime/clock.ts';
import type { ValueObject } from '../../../values/value.ts';
import type { Call } from '../call.ts';
import { TICK_MS } from '../limits.ts';

export interface InputReport {
  readonly name: string;
  readonly state: 'up' | 'down';
  /** Rows and messages that were skipped. */
  readonly malformed: number;
  /** Why it is down, or else why the last row was skipped. */
  readonly reason?: string;
}

export class InputState {
  readonly input: StreamInput;
  /** Failed attempts in a row. Absent until the source has answered or failed once. */
  failures: number | undefined;
  failure: string | undefined;
  /** How far a published stream has been read, and whether its log is being asked if there is more. */
  cursor: string;
  isPeeking = false;
  readonly #clock: Clock;
  #malformed = 0;
  #lastMistake: string | undefined;
  /** Monotonic time of the last row, or of the start. */
  #heardAt: number;
  #isIdle = false;
  /** Arrival times never fall, whatever the clocks do, so such a row is never late. */
  #arrivalFloor: number;

  constructor(
    input: StreamInput,
    clock: Clock,
    arrivalFloor: number | null,
    cursor = Cursor.START.toString(),
  ) {
    this.cursor = cursor;
    this.input = input;
    this.#clock = clock;
    this.#heardAt = clock.monotonic();
    this.#arrivalFloor = arrivalFloor ?? 0;
  }

  get report(): InputReport {
    const state = this.failures === 0 ? 'up' : 'down';
    return {
      name: this.input.name,
      state,
      malformed: this.#malformed,
      reason: this.failure ?? this.#lastMistake,
    };
  }

  get isSilent(): boolean {
    return (
      this.#clock.monotonic() - this.#heardAt >= (this.input.time ? this.input.idleMs : TICK_MS)
    );
  }

  skip(reason: string): void {
    this.#malformed++;
    this.#lastMistake = reason;
  }

  timed(rows: readonly ValueObject[], arrivedAt: number): StreamRow[] {
    const format = this.input.time;
    this.#heardAt = this.#clock.monotonic();
    this.#isIdle = false;

    if (!format) {
      const time = Math.max(Math.floor(arrivedAt), this.#arrivalFloor);
      this.#arrivalFloor = time;
      return rows.map((data) => ({ time, data }));
    }

    return rows.flatMap((data) => {
      const time = timeOfRow(data, format);
      if (time !== undefined) return { time, data: withStandardTime(data, format, time) };

      this.skip(`A row has no time that can be read in "${format.field}".`);
      return [];
    });
  }

  /**
   * What the passing of time tells the query. Event time moves on only once the stream has been
   * silent for `idle`, and stays that far behind, so that a stream which is merely slow is not late.
   */
  tick(newest: number | null, nowMs: number): Call[] {
    const { name: stream, time: format, idleMs, latenessMs } = this.input;
    const silentMs = this.#clock.monotonic() - this.#heardAt;
    if (!this.isSilent) return [];

    if (!format) {
      this.#arrivalFloor = Math.max(this.#arrivalFloor, Math.floor(nowMs) - TICK_MS);
      return [{ kind: 'advance', stream, time: this.#arrivalFloor }];
    }

    if (!this.#isIdle) {
      this.#isIdle = true;
      return [{ kind: 'idle', stream }];
    }
    if (newest === null) return [];
    return [{ kind: 'advance', stream, time: Math.floor(newest + silentMs - idleMs - latenessMs) }];
  }
}
