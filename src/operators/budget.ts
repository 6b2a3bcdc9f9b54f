// The memory that an operator may fill before it sheds, for those that shed by their own rules.
import { type PhenomenaSettings, preferenceMisfit } from '../cq/sql/phenomena-checks.ts';
import { nodesOf, type Plan } from '../cq/sql/plan.ts';
import { PeercqError } from '../runtime/errors.ts';
import { DEFAULT_MEMORY_BYTES } from './limits.ts';
import type { Operator } from './operator.ts';
import { SHED_BUDGET_SHARE } from './spatial/limits.ts';

export interface Budget {
  /** Infinity unless the query may shed. */
  readonly bytes: number;
  readonly preference: NonNullable<PhenomenaSettings['preference']>;
}

/** Throws if the settings do not fit the plan. */
export function budgetOf(
  plan: Plan,
  settings: PhenomenaSettings & { readonly memoryBytes?: number },
): Budget {
  const misfit = preferenceMisfit(plan, settings);
  if (misfit) throw new PeercqError('invalid', misfit.message);

  const { memoryBytes = DEFAULT_MEMORY_BYTES, overflow, preference = 'widespread' } = settings;
  const sharers = nodesOf(plan.root).filter(({ kind }) =>
    ['phenomena', 'venus', 'spatial'].includes(kind),
  );
  const bytes = (SHED_BUDGET_SHARE * memoryBytes) / Math.max(1, sharers.length);
  return { bytes: overflow === 'shed' ? bytes : Number.POSITIVE_INFINITY, preference };
}

export function sheddableBytes(stages: readonly { readonly operator?: Operator }[]): number {
  return stages.reduce(
    (sum, { operator }) => sum + (operator?.shedRows === undefined ? 0 : (operator.bytes ?? 0)),
    0,
  );
}
