// The interface between every kind of trigger and the code that polls, and its result values.

import type { Value } from '../../../values/value.ts';
import type { Reading } from '../reading.ts';
import type { TriggerState } from './state.ts';

export interface TriggerEvent {
  readonly kind: 'fired' | 'cleared';
  readonly value: Value;
  /** From the state alone, so that two executors that see one change describe it alike. */
  readonly previous?: Value;
}

export type Judgement =
  | { readonly kind: 'unreadable'; readonly reason: string }
  | { readonly kind: 'judged'; readonly state: TriggerState; readonly event?: TriggerEvent };

/**
 * Which readings need judging. With `on-change`, one that equals the last that this trigger judged
 * changes nothing. With bounds, one whose number lies strictly between them changes nothing.
 */
export type Wake = 'always' | 'on-change' | { readonly below: number; readonly above: number };

export interface Trigger {
  /** Gives back the very same state if nothing changed. The state may be another condition's. */
  judge(state: TriggerState | undefined, reading: Reading, nowMs: number): Judgement;
  wake(state: TriggerState | undefined): Wake;
}

const EXCERPT_MAX_CHARS = 60;

export function judged(state: TriggerState, event?: TriggerEvent): Judgement {
  return event === undefined ? { kind: 'judged', state } : { kind: 'judged', state, event };
}

export function eventOf(kind: TriggerEvent['kind'], value: Value, previous?: Value): TriggerEvent {
  return previous === undefined ? { kind, value } : { kind, value, previous };
}

/** For a reading that failed, was empty, or has no number where one is needed. */
export function unreadable(reading: Reading): Judgement {
  if (reading.kind !== 'value') return { kind: 'unreadable', reason: reading.reason };

  const { value } = reading;
  if (Array.isArray(value)) {
    const reason = `The condition needs one number, but the item gives a list of ${value.length}. Narrow the item.`;
    return { kind: 'unreadable', reason };
  }

  const shown = JSON.stringify(value);
  const excerpt =
    shown.length > EXCERPT_MAX_CHARS ? `${shown.slice(0, EXCERPT_MAX_CHARS)}…` : shown;
  return {
    kind: 'unreadable',
    reason: `The condition needs a number, but the value is ${excerpt}.`,
  };
}
