// Limits how much work runs at once, and how often it starts. The rest waits in order of arrival.
import type { Cancel, Timers } from './clock.ts';
import { getOrAdd } from './collections.ts';
import { LinkedList } from './linked-list.ts';

export interface Limits {
  readonly atOnce: number;
  /** Also the size of the burst that is allowed after a quiet second. */
  readonly perSecond?: number;
}

/** Ends a turn. Calling it again does nothing. */
export type Release = () => void;

export class Limiter {
  readonly #limits: Limits;
  readonly #timers: Timers;
  readonly #onIdle: (() => void) | undefined;
  readonly #waiting = new LinkedList<() => void>();
  #running = 0;
  /** The monotonic time at which the turns so far would all have started, at an even rate. */
  #evenAt = 0;
  #pausedUntil = 0;
  #cancelTimer: Cancel | undefined;

  /** `onIdle` is called whenever a new limiter would behave just like this one. */
  constructor(limits: Limits, timers: Timers, onIdle?: () => void) {
    this.#limits = limits;
    this.#timers = timers;
    this.#onIdle = onIdle;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  /** Resolves when it is the caller's turn, or with nothing if the signal aborts first. */
  acquire(): Promise<Release>;
  acquire(signal: AbortSignal): Promise<Release | undefined>;
  acquire(signal?: AbortSignal): Promise<Release | undefined> {
    return new Promise((resolve) => {
      let isWaiting = true;
      const giveUp = (): void => {
        this.#waiting.remove(node);
        this.#advance();
        resolve(undefined);
      };
      const node = this.#waiting.push(() => {
        isWaiting = false;
        signal?.removeEventListener('abort', giveUp);
        resolve(this.#startTurn());
      });
      if (signal?.aborted) return giveUp();

      this.#advance();
      if (isWaiting) signal?.addEventListener('abort', giveUp);
    });
  }

  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    const release = await this.acquire();
    try {
      return await work();
    } finally {
      release();
    }
  }

  /** Starts no further turn for this long. */
  pause(durationMs: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, this.#timers.monotonic() + durationMs);
  }

  #startTurn(): Release {
    let isHeld = true;
    this.#running++;
    return () => {
      if (!isHeld) return;

      isHeld = false;
      this.#running--;
      this.#advance();
    };
  }

  #advance(): void {
    const { atOnce, perSecond = Number.POSITIVE_INFINITY } = this.#limits;
    const now = this.#timers.monotonic();
    this.#cancelTimer?.();

    for (let next = this.#waiting.first; next; next = this.#waiting.first) {
      if (this.#running >= atOnce) return;

      const evenAt = Math.max(this.#evenAt, now) + 1000 / perSecond;
      const waitMs = Math.max(evenAt - 1000, this.#pausedUntil) - now;
      if (waitMs > 0) {
        this.#advanceAfter(waitMs);
        return;
      }

      this.#evenAt = evenAt;
      this.#waiting.remove(next);
      next.item();
    }
    if (this.#running > 0) return;

    const leftMs = Math.max(this.#evenAt, this.#pausedUntil) - now;
    if (leftMs > 0) this.#advanceAfter(leftMs);
    else this.#onIdle?.();
  }

  #advanceAfter(delayMs: number): void {
    this.#cancelTimer = this.#timers.after(Math.ceil(delayMs), () => this.#advance());
  }
}

/** A limiter for each key, such as a host. An idle one is forgotten, so unused keys cost nothing. */
export class Limiters {
  readonly #limits: Limits;
  readonly #timers: Timers;
  readonly #limiters = new Map<string, Limiter>();

  constructor(limits: Limits, timers: Timers) {
    this.#limits = limits;
    this.#timers = timers;
  }

  /** Use the limiter at once, and do not keep it beyond the turn. */
  for(key: string): Limiter {
    const create = (): Limiter =>
      new Limiter(this.#limits, this.#timers, () => this.#limiters.delete(key));
    return getOrAdd(this.#limiters, key, create);
  }
}
