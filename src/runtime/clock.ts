// Time, as protocol code sees it. The simulator hands in a virtual clock with the same interface.

export type Cancel = () => void;

/** The part of a clock that measures and waits. */
export interface Timers {
  /** Milliseconds from an arbitrary origin. It never jumps, so measure durations with this. */
  monotonic(): number;
  after(delayMs: number, run: () => void): Cancel;
}

export interface Clock extends Timers {
  /** Milliseconds since the epoch. It may jump, and differs between peers. */
  now(): number;
}

/** Node runs a timer at once if its delay overflows 32 bits. */
const TIMER_MAX_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(delayMs: number, run: () => void): Cancel {
    let timer: NodeJS.Timeout;
    const wait = (leftMs: number): void => {
      timer =
        leftMs > TIMER_MAX_MS
          ? setTimeout(wait, TIMER_MAX_MS, leftMs - TIMER_MAX_MS)
          : setTimeout(run, Math.max(0, leftMs));
    };
    wait(delayMs);
    return () => clearTimeout(timer);
  },
};

/** Resolves after the delay, or as soon as the signal aborts. It never rejects. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();

  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(delayMs, wake);
    signal?.addEventListener('abort', wake);
  });
}
