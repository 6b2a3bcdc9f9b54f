// What a trigger remembers between checks. It is replicated and stored: part of the data format.
import { z } from 'zod';
import { sizeInBytes } from '../../../values/sameness.ts';
import { valueSchema } from '../../../values/value.ts';
import { BASELINE_MAX_BYTES } from '../../limits.ts';
import type { Reading } from '../reading.ts';

/** An unbroken run of checks at which a notification was called for, but not yet due. */
const streakSchema = z.object({ sinceMs: z.number(), checks: z.number() });

/** The reading at the last firing, or the first reading. */
const baselineSchema = z.object({
  /** Left out if it is too large. */
  value: valueSchema.optional(),
  number: z.number().optional(),
});

/** Kept only under a cooldown. */
const firedAtMs = z.number().optional();
const paced = { streak: streakSchema.optional(), firedAtMs };

export const triggerStateSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('changes'),
    baseline: baselineSchema,
    contentKey: z.string(),
    ...paced,
  }),
  z.object({ kind: z.literal('move'), rule: z.string(), baseline: baselineSchema, ...paced }),
  z.object({
    kind: z.literal('predicate'),
    rule: z.string(),
    isActive: z.boolean(),
    /** A number that was read in this state. It tells which thresholds are the nearest. */
    near: z.number().optional(),
    ...paced,
  }),
  z.object({
    kind: z.literal('new-items'),
    /** Identities of the members that were listed when the state last changed. */
    listed: z.array(z.string()),
    /** Identities of those that had left by then, the last seen first. */
    departed: z.array(z.string()),
    /** New members that have not yet been listed for long enough. */
    streaks: z.record(z.string(), streakSchema),
    /** New members that wait for the cooldown to end. */
    deferred: z.array(valueSchema),
    firedAtMs,
  }),
]);

export type TriggerState = z.infer<typeof triggerStateSchema>;
export type StateOf<Kind> = Extract<TriggerState, { kind: Kind }>;
export type Streak = z.infer<typeof streakSchema>;
type Baseline = z.infer<typeof baselineSchema>;

export function baselineOf({ value, number }: Extract<Reading, { kind: 'value' }>): Baseline {
  if (sizeInBytes(value) > BASELINE_MAX_BYTES) return number === null ? {} : { number };
  return number === null ? { value } : { value, number };
}

/** The part of the state that is kept when the condition is edited: the last firing time. */
export function inheritedFrom(state: TriggerState | undefined): { firedAtMs?: number } {
  return state?.firedAtMs === undefined ? {} : { firedAtMs: state.firedAtMs };
}

/** The same object if it has that streak already. */
export function withStreak<State extends { streak?: Streak }>(
  state: State,
  streak?: Streak,
): State {
  if (state.streak === streak) return state;

  const changed = { ...state, streak };
  if (streak === undefined) delete changed.streak;
  return changed;
}
