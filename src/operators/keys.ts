// The key under which a row is grouped.
import type { Value } from '../cq/reading.ts';
import { identityOf, type Key } from '../cq/sql/values.ts';

export function groupKeyOf(values: readonly Value[]): Key {
  return identityOf(values.length > 1 ? values : (values[0] ?? null));
}
