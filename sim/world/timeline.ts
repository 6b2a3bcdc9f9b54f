// Virtual time. Events run in a fixed order, so a seed replays a run exactly.
import { nextTick } from 'node:process';
import { setImmediate } from 'node:timers/promises';
import type { Cancel } from '../../src/runtime/clock.ts';

/** Yields to the real event loop after this many virtual milliseconds in which something ran. */
const YIELD_EVERY = 5_000;

export class Timeline {
  /** Whole milliseconds since the run began. */
  now = 0;
  readonly #events = new Map<number, { run: (() => void) | undefined }[]>();
  #busyMoments = 0;

  /** As in Node, nothing runs sooner than a millisecond from now. */
  after(delayMs: number, run: () => void): Cancel {
    const event: { run: (() => void) | undefined } = { run };
    const at = this.now + Math.max(1, Math.ceil(delayMs));
    const events = this.#events.get(at);
    if (events) events.push(event);
    else this.#events.set(at, [event]);

    return () => {
      event.run = undefined;
    };
  }

  /** Runs for so long, or until the condition holds. Says whether it did. */
  async run(durationMs: number, isDone: () => boolean = () => false): Promise<boolean> {
    const end = this.now + durationMs;
    await promisesSettled();
    if (isDone()) return true;

    while (this.now < end) {
      const events = this.#events.get(++this.now);
      if (!events) continue;

      this.#events.delete(this.now);
      let hasRun = false;
      for (const event of events) {
        hasRun ||= event.run !== undefined;
        event.run?.();
      }
      if (!hasRun) continue;

      await (++this.#busyMoments % YIELD_EVERY === 0 ? setImmediate() : promisesSettled());
      if (isDone()) return true;
    }
    return false;
  }

  /** Runs until the work has finished, and gives its result. */
  async finish<T>(work: Promise<T>, withinMs = 600_000): Promise<T> {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
    };
    work.then(settle, settle);

    if (await this.run(withinMs, () => isSettled)) return work;
    throw new Error(`The work did not finish in ${withinMs} ms of virtual time.`);
  }
}

/**
 * Resolves once no promise job is left: Node runs a tick only after the microtask queue is empty.
 */
function promisesSettled(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => nextTick(resolve)));
}
