// A peer's background work: timers and loops that all end together, and never fail unseen.
import type { Cancel, Clock, Timers } from './clock.ts';
import { messageOf, PeercqError } from './errors.ts';
import type { Log } from './log.ts';
import type { Random } from './random.ts';

type Work = () => Promise<unknown> | unknown;

export class Tasks implements Timers {
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  readonly #timers = new Set<Cancel>();
  #stopped = false;

  constructor({ clock, random, log }: { clock: Clock; random: Random; log: Log }) {
    this.clock = clock;
    this.random = random;
    this.log = log;
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  /**
   * Runs work that nobody waits on. Peers come and go and disks fill up, so a PeercqError is
   * expected, and repair or the next round makes up for it. Any other error is logged as a fault.
   */
  async run(work: Work): Promise<void> {
    try {
      if (!this.#stopped) await work();
    } catch (error) {
      if (this.#stopped) return;
      if (error instanceof PeercqError) this.log.debug({}, error.message);
      else this.log.error({ err: error }, messageOf(error));
    }
  }

  monotonic(): number {
    return this.clock.monotonic();
  }

  after(delayMs: number, work: Work): Cancel {
    if (this.#stopped) return () => {};

    const cancelTimer = this.clock.after(delayMs, () => {
      this.#timers.delete(cancel);
      void this.run(work);
    });
    const cancel = (): void => {
      this.#timers.delete(cancel);
      cancelTimer();
    };
    this.#timers.add(cancel);
    return cancel;
  }

  /** Never resolves once the tasks have stopped, so that loops end where they stand. */
  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }

  /** Rounds never overlap. The first comes at a random moment, so that peers do not march in step. */
  every(periodMs: number, work: Work): void {
    const round = async (): Promise<void> => {
      await this.run(work);
      this.after(periodMs, round);
    };
    this.after(periodMs * this.random(), round);
  }

  /** Returns a way to ask for the work. Requests are merged, and one made during a run earns another. */
  coalesce(delayMs: number, work: Work): () => void {
    let isBusy = false;
    let isWanted = false;

    const request = (): void => {
      isWanted = true;
      if (isBusy) return;

      isBusy = true;
      this.after(delayMs, async () => {
        isWanted = false;
        await this.run(work);
        isBusy = false;
        if (isWanted) request();
      });
    };
    return request;
  }

  stop(): void {
    this.#stopped = true;
    for (const cancel of this.#timers) cancel();
  }
}
