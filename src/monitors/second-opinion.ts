// Tells this peer's own outage from that of a source or a target, by having other peers try it.
import type { RingKey } from '../dht/key.ts';
import type { Timers } from '../runtime/clock.ts';
import { SECOND_OPINION_GAP_MS } from './limits.ts';

/** Makes the peer that succeeded the executor of the CQs. */
export type MoveCqs = () => Promise<void>;

export interface SourceTrials {
  /** Has other peers try the sources of the CQs. Gives nothing if none of them succeeds. */
  trySources(cqs: readonly RingKey[]): Promise<MoveCqs | undefined>;
}

/** One for each source or target that is out of reach. Drop it to forget its back-off. */
export class SecondOpinion {
  readonly #timers: Timers;
  readonly #gapMaxMs: number;
  #isPending = false;
  #gapMs = 0;
  #nextAt = 0;

  /** The gap between two opinions doubles up to `gapMaxMs`, to spare what is down for everyone. */
  constructor(timers: Timers, gapMaxMs = SECOND_OPINION_GAP_MS) {
    this.#timers = timers;
    this.#gapMaxMs = gapMaxMs;
  }

  get isPending(): boolean {
    return this.#isPending;
  }

  /**
   * Runs the trial, unless one is under way or was run too recently. If another peer succeeded,
   * it calls `confirm`, and moves the CQs if that gives true. Says whether they moved.
   */
  async seek(
    trial: () => Promise<MoveCqs | undefined>,
    confirm: () => Promise<boolean> | boolean,
  ): Promise<boolean> {
    const overdueMs = this.#timers.monotonic() - this.#nextAt;
    if (this.#isPending || overdueMs < 0) return false;

    const doubledMs = overdueMs < this.#gapMaxMs ? 2 * this.#gapMs : 0;
    this.#gapMs = Math.min(Math.max(doubledMs, SECOND_OPINION_GAP_MS), this.#gapMaxMs);
    this.#isPending = true;
    try {
      const moveCqs = await trial();
      if (!moveCqs || !(await confirm())) return false;

      await moveCqs();
      return true;
    } finally {
      this.#isPending = false;
      this.#nextAt = this.#timers.monotonic() + this.#gapMs;
    }
  }
}
