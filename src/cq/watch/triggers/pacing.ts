// Delays a notification until its condition has held for long enough and the cooldown is over.
import type { Hold } from '../condition.ts';
import type { Streak, TriggerState } from './state.ts';

export class Pacing {
  readonly #hold: Hold;
  readonly #cooldownMs: number;

  constructor(hold: Hold, cooldownMs: number) {
    this.#hold = hold;
    this.#cooldownMs = cooldownMs;
  }

  /** Counts one more check. Counting stops at the hold, so that a long wait writes nothing. */
  extend(streak: Streak | undefined, nowMs: number): Streak {
    if (streak === undefined) return { sinceMs: nowMs, checks: 1 };
    return streak.checks < this.#hold.checks ? { ...streak, checks: streak.checks + 1 } : streak;
  }

  hasHeld({ sinceMs, checks }: Streak, nowMs: number): boolean {
    // After a failover, the streak may have begun by a clock that is ahead of this one.
    return checks >= this.#hold.checks && Math.max(0, nowMs - sinceMs) >= this.#hold.ms;
  }

  isCooling({ firedAtMs }: TriggerState, nowMs: number): boolean {
    return this.#cooldownMs > 0 && firedAtMs !== undefined && nowMs < firedAtMs + this.#cooldownMs;
  }

  mayFire(state: TriggerState, streak: Streak, nowMs: number): boolean {
    return this.hasHeld(streak, nowMs) && !this.isCooling(state, nowMs);
  }

  /** What to note in the state on firing. */
  firedAt(nowMs: number): { firedAtMs?: number } {
    return this.#cooldownMs > 0 ? { firedAtMs: nowMs } : {};
  }
}
