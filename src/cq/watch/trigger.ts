// A trigger is a pure state machine: it judges each reading of a watch by the watch's condition.
import { PeercqError } from '../../runtime/errors.ts';
import { Memo } from '../../runtime/memo.ts';
import { parseDuration } from '../../values/duration.ts';
import { leavesOf, parseBand, parseCondition } from './condition.ts';
import { ChangeTrigger } from './triggers/change.ts';
import type { Trigger } from './triggers/contract.ts';
import { MoveTrigger } from './triggers/move.ts';
import { NewItemsTrigger } from './triggers/new-items.ts';
import { Pacing } from './triggers/pacing.ts';
import { PredicateTrigger } from './triggers/predicate.ts';

export type { Judgement, Trigger, TriggerEvent, Wake } from './triggers/contract.ts';
export { type TriggerState, triggerStateSchema } from './triggers/state.ts';

export interface TriggerFields {
  readonly when: string;
  readonly cooldown?: string;
  readonly rearm?: string;
  /** If true, reordering the value's members is not a change, as in a feed. */
  readonly isUnordered?: boolean;
}

const triggers = new Memo<Trigger>();
const pacings = new Memo<Pacing>();

/** Triggers hold no state of their own, so equal fields share one. */
export function compileTrigger(fields: TriggerFields): Trigger {
  const { when, cooldown, rearm, isUnordered = false } = fields;
  return triggers.get(JSON.stringify([when, cooldown, rearm, isUnordered]), () => build(fields));
}

function build({ when, cooldown, rearm, isUnordered = false }: TriggerFields): Trigger {
  const { test, hold, rule } = parseCondition(when);
  const cooldownMs = cooldown === undefined ? 0 : parseDuration(cooldown);
  const pacing = pacings.get(
    `${hold.checks} ${hold.ms} ${cooldownMs}`,
    () => new Pacing(hold, cooldownMs),
  );
  const band = rearm === undefined ? undefined : parseBand(rearm);

  const hasThreshold = leavesOf(test).some(
    (leaf) => leaf.kind === 'compare' && /[<>]/.test(leaf.operator),
  );
  if (band !== undefined && !hasThreshold) {
    throw new PeercqError(
      'invalid',
      'rearm needs a condition with <, <=, > or >=. To calm another kind, use cooldown or "for".',
    );
  }

  switch (test.kind) {
    case 'changes':
      return new ChangeTrigger(pacing, isUnordered);
    case 'new-items':
      return new NewItemsTrigger(pacing);
    case 'move':
      return new MoveTrigger(test, rule, pacing);
    default:
      return new PredicateTrigger(test, rule, pacing, band);
  }
}
