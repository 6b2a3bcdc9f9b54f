// One run of a peer's program. It can be frozen or killed between any two events.
import type { Cancel, Clock } from '../../src/runtime/clock.ts';
import type { Timeline } from './timeline.ts';

/** What the wall clock of a host without skew shows when a run begins. */
const START_OF_TIME = Date.UTC(2030, 0, 1);

export class VirtualProcess implements Clock {
  readonly #timeline: Timeline;
  readonly #host: { readonly skewMs: number };
  #isAlive = true;
  /** What has come due during a freeze. */
  #held: (() => void)[] | undefined;

  constructor(timeline: Timeline, host: { readonly skewMs: number }) {
    this.#timeline = timeline;
    this.#host = host;
  }

  get isAlive(): boolean {
    return this.#isAlive;
  }

  get isFrozen(): boolean {
    return this.#held !== undefined;
  }

  now(): number {
    return START_OF_TIME + this.#timeline.now + this.#host.skewMs;
  }

  monotonic(): number {
    return this.#timeline.now;
  }

  after(delayMs: number, run: () => void): Cancel {
    let isCancelled = false;
    const unlessCancelled = (): void => {
      if (!isCancelled) run();
    };
    const cancel = this.#timeline.after(delayMs, () => this.enter(unlessCancelled));

    return () => {
      isCancelled = true;
      cancel();
    };
  }

  /** Everything that happens to the process from outside comes through here. */
  enter(run: () => void): void {
    if (this.#held) this.#held.push(run);
    else if (this.#isAlive) run();
  }

  freeze(): void {
    if (this.#isAlive) this.#held ??= [];
  }

  thaw(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const run of held) this.enter(run);
  }

  kill(): void {
    this.#isAlive = false;
    this.#held = undefined;
  }
}
