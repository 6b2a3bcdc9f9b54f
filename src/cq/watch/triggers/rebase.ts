// The firing step of the triggers that compare with a baseline, and move it when they fire.
import type { Value } from '../../../values/value.ts';
import { eventOf, type Judgement, judged } from './contract.ts';
import type { Pacing } from './pacing.ts';
import { type StateOf, withStreak } from './state.ts';

type Based = StateOf<'changes' | 'move'>;

/** For a value that is far enough from the baseline. `rebased` is the state with that value as its baseline. */
export function fireWhenDue(
  pacing: Pacing,
  state: Based,
  rebased: () => Based,
  value: Value,
  nowMs: number,
): Judgement {
  const streak = pacing.extend(state.streak, nowMs);
  if (!pacing.mayFire(state, streak, nowMs)) return judged(withStreak(state, streak));

  const next = Object.assign(rebased(), pacing.firedAt(nowMs));
  return judged(next, eventOf('fired', value, state.baseline.value));
}
