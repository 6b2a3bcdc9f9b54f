// Whether the shedding preference fits the plan and the other settings.

import { nodesOf, type Plan } from '../../sql/plan/plan.ts';
import type { QuerySettings } from './query-settings.ts';

type PhenomenaSettings = Partial<Pick<QuerySettings, 'preference' | 'overflow'>>;

/** Why the setting would do nothing, if so. */
export function preferenceProblem(
  { root }: Plan,
  { preference, overflow }: PhenomenaSettings,
): { readonly field: 'prefer'; readonly message: string } | undefined {
  if (preference === undefined) return undefined;

  if (!nodesOf(root).some(({ kind }) => kind === 'phenomena')) {
    const message = 'The setting prefer is for PHENOMENA, and this query has none. Leave it out.';
    return { field: 'prefer', message };
  }
  const message = 'The setting prefer says how to shed. Set overflow to shed, or leave it out.';
  return overflow === 'shed' ? undefined : { field: 'prefer', message };
}
