// `new items`: fires with the members of a list that were never seen before.

import { memberIdOf, membersOf, sizeInBytes } from '../../../values/sameness.ts';
import type { Value } from '../../../values/value.ts';
import { DEFERRED_MAX_BYTES, DEPARTED_MAX_MEMBERS } from '../../limits.ts';
import type { Reading } from '../reading.ts';
import {
  eventOf,
  type Judgement,
  judged,
  type Trigger,
  unreadable,
  type Wake,
} from './contract.ts';
import type { Pacing } from './pacing.ts';
import { inheritedFrom, type StateOf, type Streak, type TriggerState } from './state.ts';

type State = StateOf<'new-items'>;
type Members = ReadonlyMap<string, Value>;

/** Many CQs judge one reading, whose members are hashed once for them all. */
const identified = new WeakMap<Reading, Members>();

export class NewItemsTrigger implements Trigger {
  readonly #pacing: Pacing;

  constructor(pacing: Pacing) {
    this.#pacing = pacing;
  }

  judge(state: TriggerState | undefined, reading: Reading, nowMs: number): Judgement {
    if (reading.kind === 'failed') return unreadable(reading);

    const members = identify(reading);
    if (state?.kind !== 'new-items') {
      const blank = { departed: [], streaks: {}, deferred: [], ...inheritedFrom(state) };
      return judged({ kind: 'new-items', listed: [...members.keys()], ...blank });
    }

    const isCooling = this.#pacing.isCooling(state, nowMs);
    const { listed, streaks, fresh } = this.#classify(state, members, isCooling, nowMs);
    const news = [...state.deferred, ...fresh];
    const fires = news.length > 0 && !isCooling;

    // Members that only leave or change places are not worth a write.
    const wasListed = new Set(state.listed);
    const hasArrivals = listed.some((identity) => !wasListed.has(identity));
    if (!fires && !hasArrivals && isSame(streaks, state.streaks)) return judged(state);

    const departed = [...state.listed, ...state.departed]
      .filter((identity) => !members.has(identity))
      .slice(0, DEPARTED_MAX_MEMBERS);
    const next: State = { ...state, listed, departed, streaks, deferred: news };

    if (!fires) return judged(next);
    return judged(
      { ...next, deferred: [], ...this.#pacing.firedAt(nowMs) },
      eventOf('fired', news),
    );
  }

  wake(state: TriggerState | undefined): Wake {
    if (state?.kind !== 'new-items') return 'always';
    return state.deferred.length > 0 || Object.keys(state.streaks).length > 0
      ? 'always'
      : 'on-change';
  }

  /** Each member is known, or fresh (and known from now on), or still on its streak. */
  #classify(
    state: State,
    members: Members,
    isCooling: boolean,
    nowMs: number,
  ): Pick<State, 'listed' | 'streaks'> & { fresh: Value[] } {
    const known = new Set([...state.listed, ...state.departed]);
    const listed: string[] = [];
    const streaks: Record<string, Streak> = {};
    const fresh: Value[] = [];

    // If `deferred` is full, a new member stays in `streaks` for as long as it is listed.
    let roomBytes = isCooling ? DEFERRED_MAX_BYTES - sizeInBytes(state.deferred) : 0;

    for (const [identity, member] of members) {
      if (!known.has(identity)) {
        const streak = this.#pacing.extend(state.streaks[identity], nowMs);
        const bytes = isCooling ? sizeInBytes(member) + 1 : 0;
        if (!this.#pacing.hasHeld(streak, nowMs) || bytes > roomBytes) {
          streaks[identity] = streak;
          continue;
        }

        roomBytes -= bytes;
        fresh.push(member);
      }
      listed.push(identity);
    }
    return { listed, streaks, fresh };
  }
}

function identify(reading: Reading): Members {
  const list = reading.kind === 'value' ? membersOf(reading.value) : [];
  const members =
    identified.get(reading) ?? new Map(list.map((member) => [memberIdOf(member), member]));

  identified.set(reading, members);
  return members;
}

function isSame(a: State['streaks'], b: State['streaks']): boolean {
  const identities = Object.keys(a);
  return (
    identities.length === Object.keys(b).length &&
    identities.every((identity) => a[identity] === b[identity])
  );
}
