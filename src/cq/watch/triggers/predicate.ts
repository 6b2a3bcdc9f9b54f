// Comparisons and text tests: fires on becoming true, and clears on becoming false.

import { membersOf, textOf } from '../../../values/sameness.ts';
import { type Amount, amountOf, leavesOf, type Operator, type Predicate } from '../condition.ts';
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
import { inheritedFrom, type StateOf, type TriggerState, withStreak } from './state.ts';

export class PredicateTrigger implements Trigger {
  readonly #toFire: Predicate;
  /** The same, widened by the re-arm band. */
  readonly #toStay: Predicate;
  readonly #rule: string;
  readonly #pacing: Pacing;

  constructor(predicate: Predicate, rule: string, pacing: Pacing, band: Amount | undefined) {
    this.#toFire = predicate;
    this.#toStay = band === undefined ? predicate : widened(predicate, band, 1);
    this.#rule = rule;
    this.#pacing = pacing;
  }

  judge(stored: TriggerState | undefined, reading: Reading, nowMs: number): Judgement {
    if (reading.kind === 'failed') return unreadable(reading);

    const state = this.#isOwn(stored) ? stored : this.#adopt(stored, reading);
    const isTrue = truthOf(state.isActive ? this.#toStay : this.#toFire, reading);
    if (isTrue === undefined) return unreadable(reading);
    if (isTrue === state.isActive) return judged(withStreak(state, undefined));

    // The cooldown spaces out firings. An all-clear never waits for it.
    const streak = this.#pacing.extend(state.streak, nowMs);
    const isDue = isTrue
      ? this.#pacing.mayFire(state, streak, nowMs)
      : this.#pacing.hasHeld(streak, nowMs);
    if (!isDue) return judged(withStreak(state, streak));

    // No `previous`: keeping each value would cost a write for each check.
    return judged(
      { ...this.#entered(isTrue, reading, state), ...(isTrue && this.#pacing.firedAt(nowMs)) },
      eventOf(isTrue ? 'fired' : 'cleared', reading.kind === 'value' ? reading.value : null),
    );
  }

  wake(state: TriggerState | undefined): Wake {
    if (!this.#isOwn(state) || state.streak !== undefined) return 'always';

    const predicate = state.isActive ? this.#toStay : this.#toFire;
    const leaves = leavesOf(predicate);
    const thresholds = leaves.flatMap((leaf) => (leaf.kind === 'compare' ? [leaf.threshold] : []));
    if (thresholds.length < leaves.length) return 'on-change';

    // Truth is constant between neighbouring thresholds. Take the stretch that the number was in.
    const near = state.near ?? Number.NaN;
    let below = Number.NEGATIVE_INFINITY;
    for (const above of [...thresholds.sort((a, b) => a - b), Number.POSITIVE_INFINITY]) {
      const inside: Reading = { kind: 'value', value: null, number: below / 2 + above / 2 };
      const isNear = below < above && below <= near && near <= above;
      if (isNear && truthOf(predicate, inside) === state.isActive) return { below, above };
      below = above;
    }
    return 'on-change';
  }

  #isOwn(state: TriggerState | undefined): state is StateOf<'predicate'> {
    return state?.kind === 'predicate' && state.rule === this.#rule;
  }

  /** A new condition fires if it is true. If it is not, it clears the alert that the old one left. */
  #adopt(state: TriggerState | undefined, reading: Reading): StateOf<'predicate'> {
    const wasActive = state?.kind === 'predicate' && state.isActive;
    return this.#entered(wasActive && truthOf(this.#toFire, reading) === false, reading, state);
  }

  #entered(
    isActive: boolean,
    reading: Reading,
    left: TriggerState | undefined,
  ): StateOf<'predicate'> {
    const near = reading.kind === 'value' && reading.number !== null && { near: reading.number };
    return { kind: 'predicate', rule: this.#rule, isActive, ...near, ...inheritedFrom(left) };
  }
}

/** Three-valued, as in SQL: undefined where the answer needs something that the reading lacks. */
function truthOf(predicate: Predicate, reading: Reading): boolean | undefined {
  if (predicate.kind === 'exists') return reading.kind === 'value';

  if ('operand' in predicate) {
    const truth = truthOf(predicate.operand, reading);
    return truth === undefined ? undefined : !truth;
  }

  if ('left' in predicate) {
    const decisive = predicate.kind === 'or';
    const left = truthOf(predicate.left, reading);
    if (left === decisive) return decisive;

    const right = truthOf(predicate.right, reading);
    return right === decisive || left !== undefined ? right : undefined;
  }

  if (reading.kind !== 'value') return undefined;
  if (predicate.kind === 'compare') {
    const { number } = reading;
    return number === null ? undefined : compare(number, predicate.operator, predicate.threshold);
  }

  const texts = membersOf(reading.value).map(textOf);
  if (predicate.kind === 'matches') return texts.some((text) => predicate.regex.test(text));
  if (predicate.kind === 'equals') return texts.includes(predicate.text);
  return texts.some((text) => text.includes(predicate.text));
}

function compare(number: number, operator: Operator, threshold: number): boolean {
  switch (operator) {
    case '<':
      return number < threshold;
    case '<=':
      return number <= threshold;
    case '>':
      return number > threshold;
    case '>=':
      return number >= threshold;
    case '=':
      return number === threshold;
    case '!=':
      return number !== threshold;
  }
}

/** Moves each threshold the way that keeps the whole true. Under a `not`, `sign` is -1. */
function widened(predicate: Predicate, band: Amount, sign: number): Predicate {
  if ('operand' in predicate) {
    return { kind: 'not', operand: widened(predicate.operand, band, -sign) };
  }
  if ('left' in predicate) {
    const { kind, left, right } = predicate;
    return { kind, left: widened(left, band, sign), right: widened(right, band, sign) };
  }
  if (predicate.kind !== 'compare' || !/[<>]/.test(predicate.operator)) return predicate;

  const outwards = predicate.operator.startsWith('<') ? sign : -sign;
  const moved = predicate.threshold + outwards * amountOf(band, predicate.threshold);
  // Rounded so that 0.3 - 0.1 is 0.2, but never to the narrow side of the threshold.
  const rounded = Number(moved.toPrecision(15));
  const isWider = (rounded - predicate.threshold) * outwards > 0;
  return { ...predicate, threshold: isWider ? rounded : moved };
}
