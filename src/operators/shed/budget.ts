// The memory that an operator may fill before it sheds, for those that shed by their own rules.
import type { QuerySettings } from '../../cq/stream/query-settings.ts';
import { nodesOf, type Plan } from '../../sql/plan/plan.ts';
import { SHED_BUDGET_SHARE } from '../limits.ts';

export interface Budget {
  /** Infinity unless the query may shed. */
  readonly bytes: number;
  readonly preference: NonNullable<QuerySettings['preference']>;
}

export function budgetOf(
  plan: Plan,
  memoryBytes: number,
  { overflow, preference = 'widespread' }: Partial<QuerySettings>,
): Budget {
  const sharers = nodesOf(plan.root).filter(({ kind }) =>
    ['phenomena', 'venus', 'spatial'].includes(kind),
  );
  const bytes = (SHED_BUDGET_SHARE * memoryBytes) / Math.max(1, sharers.length);
  return { bytes: overflow === 'shed' ? bytes : Number.POSITIVE_INFINITY, preference };
}
