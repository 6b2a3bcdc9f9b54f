// `changes`: fires when the value differs from the baseline.

import { contentKeyOf, isSameAmount, membersOf } from '../../../values/sameness.ts';
import type { Reading } from '../reading.ts';
import { type Judgement, judged, type Trigger, unreadable, type Wake } from './contract.ts';
import type { Pacing } from './pacing.ts';
import { fireWhenDue } from './rebase.ts';
import { baselineOf, inheritedFrom, type StateOf, type TriggerState, withStreak } from './state.ts';

/** Many CQs judge one reading, which is hashed once for them all. */
const orderedKeys = new WeakMap<Reading, string>();
const unorderedKeys = new WeakMap<Reading, string>();

export class ChangeTrigger implements Trigger {
  readonly #pacing: Pacing;
  readonly #isUnordered: boolean;

  constructor(pacing: Pacing, isUnordered: boolean) {
    this.#pacing = pacing;
    this.#isUnordered = isUnordered;
  }

  judge(state: TriggerState | undefined, reading: Reading, nowMs: number): Judgement {
    if (reading.kind !== 'value') return unreadable(reading);

    const contentKey = this.#keyOf(reading);
    const rebased = (): StateOf<'changes'> => ({
      kind: 'changes',
      baseline: baselineOf(reading),
      contentKey,
    });

    // Start a new baseline, since one left by another kind of condition may be weeks old.
    if (state?.kind !== 'changes') return judged({ ...rebased(), ...inheritedFrom(state) });

    if (contentKey === state.contentKey || isSameAmount(state.baseline, reading)) {
      return judged(withStreak(state, undefined));
    }

    return fireWhenDue(this.#pacing, state, rebased, reading.value, nowMs);
  }

  wake(state: TriggerState | undefined): Wake {
    return state?.kind === 'changes' && state.streak === undefined ? 'on-change' : 'always';
  }

  #keyOf(reading: Extract<Reading, { kind: 'value' }>): string {
    const keys = this.#isUnordered ? unorderedKeys : orderedKeys;
    const { value } = reading;
    const key =
      keys.get(reading) ??
      contentKeyOf(this.#isUnordered ? membersOf(value).map(contentKeyOf).sort() : value);

    keys.set(reading, key);
    return key;
  }
}
