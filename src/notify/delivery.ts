// The delivery of one CQ's notifications to one destination: one attempt at a time, with back-off.
import { invariant } from '../runtime/invariant.ts';
import type { Tasks } from '../runtime/tasks.ts';
import { RETRY_MAX_MS, RETRY_MIN_MS } from './limits.ts';

/** `advanced` means that some notifications are settled, and `idle` that none can be sent now. */
export type AttemptResult = 'advanced' | 'idle' | { readonly failed: string };

/** The failed attempts at the oldest notification. */
export interface Failures {
  readonly count: number;
  readonly reason: string;
  /** Monotonic time of the first. */
  readonly since: number;
}

/** `woken` is an attempt during which something changed, so that an `idle` result may be stale. */
type Phase = 'new' | 'attempting' | 'woken' | 'backing-off' | 'done';

export class Delivery {
  failures: Failures | undefined;
  /** The attempt that is under way, or else the last one. */
  attempt: Promise<AttemptResult> | undefined;
  #phase: Phase = 'new';

  /** A back-off is not cut short, since the destination is no more likely to answer. */
  wake(): void {
    invariant(this.#phase !== 'done', 'a delivery that is done is not woken');
    if (this.#phase === 'attempting') this.#phase = 'woken';
  }

  /** Makes attempts until there is nothing to send, and calls `onDone` at that very moment. */
  async run(
    tasks: Tasks,
    makeAttempt: () => Promise<AttemptResult>,
    onDone: () => void,
  ): Promise<void> {
    try {
      for (;;) {
        this.#phase = 'attempting';
        this.attempt = makeAttempt();
        const result = await this.attempt;

        if (result === 'idle' && this.#phase === 'attempting') return;
        if (typeof result === 'string') this.failures = undefined;
        else await this.#backOff(tasks, result.failed);
      }
    } finally {
      this.#phase = 'done';
      onDone();
    }
  }

  #backOff(tasks: Tasks, reason: string): Promise<void> {
    const now = tasks.clock.monotonic();
    const { count = 0, since = now } = this.failures ?? {};
    this.failures = { count: count + 1, reason, since };
    this.#phase = 'backing-off';
    return tasks.sleep(Math.min(Math.max((now - since) / 4, RETRY_MIN_MS), RETRY_MAX_MS));
  }
}
