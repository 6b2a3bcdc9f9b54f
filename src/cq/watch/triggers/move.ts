// `increases by`, `decreases by`, `changes by`: fires when the number is far enough from the baseline.
import { amountOf, type Move } from '../condition.ts';
import type { Reading } from '../reading.ts';
import { type Judgement, judged, type Trigger, unreadable, type Wake } from './contract.ts';
import type { Pacing } from './pacing.ts';
import { fireWhenDue } from './rebase.ts';
import { baselineOf, inheritedFrom, type StateOf, type TriggerState, withStreak } from './state.ts';

export class MoveTrigger implements Trigger {
  readonly #move: Move;
  readonly #rule: string;
  readonly #pacing: Pacing;

  constructor(move: Move, rule: string, pacing: Pacing) {
    this.#move = move;
    this.#rule = rule;
    this.#pacing = pacing;
  }

  judge(stored: TriggerState | undefined, reading: Reading, nowMs: number): Judgement {
    if (reading.kind !== 'value' || reading.number === null) return unreadable(reading);

    const rebased = (): StateOf<'move'> => ({
      kind: 'move',
      rule: this.#rule,
      baseline: baselineOf(reading),
    });

    const state = this.#adopt(stored);
    const from = state?.baseline.number;
    if (state === undefined || from === undefined) {
      return judged({ ...rebased(), ...inheritedFrom(stored) });
    }

    const { below, above } = this.#boundsAround(from);
    const hasMoved =
      reading.number !== from && (reading.number <= below || reading.number >= above);
    if (!hasMoved) return judged(withStreak(state, undefined));

    return fireWhenDue(this.#pacing, state, rebased, reading.value, nowMs);
  }

  wake(state: TriggerState | undefined): Wake {
    const isSettled = state?.kind === 'move' && state.rule === this.#rule && !state.streak;
    const from = isSettled ? state.baseline.number : undefined;
    return from === undefined ? 'always' : this.#boundsAround(from);
  }

  /** A baseline from `changes` or from another move still holds. A predicate's may be stale. */
  #adopt(state: TriggerState | undefined): StateOf<'move'> | undefined {
    if (state?.kind === 'move' && state.rule === this.#rule) return state;
    if (state?.kind !== 'move' && state?.kind !== 'changes') return undefined;

    return { kind: 'move', rule: this.#rule, baseline: state.baseline, ...inheritedFrom(state) };
  }

  /** Judging and waking use the same two numbers, so rounding cannot set them apart. */
  #boundsAround(from: number): { below: number; above: number } {
    const { direction, amount } = this.#move;
    const needed = Math.min(amountOf(amount, from), Number.MAX_VALUE);

    // In doubles 0.1 + 0.2 is more than 0.3, yet 0.1 to 0.3 is a move of 0.2.
    const slack = Math.min(4 * Number.EPSILON * (Math.abs(from) + needed), needed / 1000);
    // Any move from 0 is more than every percentage of it.
    const step = Math.max(needed - slack, Number.MIN_VALUE);

    return {
      below: direction === 'increases' ? Number.NEGATIVE_INFINITY : from - step,
      above: direction === 'decreases' ? Number.POSITIVE_INFINITY : from + step,
    };
  }
}
