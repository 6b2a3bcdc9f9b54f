// How long to leave a source alone once it says that it is busy.
import type { Extraction } from '../../cq/watch/reading.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { SourceResponse } from '../fetcher.ts';
import { BACK_OFF_FIRST_MS, BACK_OFF_MAX_MS, RETRY_AFTER_MAX_MS } from '../limits.ts';
import { retryAfterMs } from './retry-after.ts';

export class BackOff {
  readonly #clock: Clock;
  #busyAnswers = 0;
  #isStatusWatched = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  waitMsAfter(
    { status, headers }: SourceResponse,
    extractions: readonly Extraction[],
  ): number | undefined {
    this.#isStatusWatched ||= extractions.some(({ item }) => item === 'status');
    this.#busyAnswers = status === 429 || status === 503 ? this.#busyAnswers + 1 : 0;
    if (this.#busyAnswers === 0) return undefined;

    const askedMs = retryAfterMs((name) => headers[name] ?? '', this.#clock);
    if (askedMs !== undefined) return Math.min(askedMs, RETRY_AFTER_MAX_MS);

    // A watch on the status is there to see the recovery on time.
    if (this.#isStatusWatched || this.#busyAnswers < 2) return undefined;
    return Math.min(BACK_OFF_FIRST_MS * 2 ** (this.#busyAnswers - 2), BACK_OFF_MAX_MS);
  }
}
