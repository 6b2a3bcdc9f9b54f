// What a CQ asks of its executor. CQs with the same need are matched as one.
import { z } from 'zod';
import type { Definition } from '../cq/definition.ts';
import { readableTermsOf, type Signed } from '../cq/signed-definition.ts';
import { compileWatch } from '../cq/watch.ts';
import { groupBy } from '../runtime/collections.ts';

export const needSchema = z.object({
  fetchKey: z.string(),
  /** The URLs of the source and of the query part. */
  sources: z.array(z.string()),
  targets: z.array(z.string()),
  /** The names of the only peers that may execute it. */
  on: z.array(z.string()).optional(),
  fetchesPerSecond: z.number(),
});

export type Need = z.infer<typeof needSchema>;

export function needOf(definition: Definition): Need {
  const { fetchKey, request, query, targets, schedule } = compileWatch(definition);
  const first = schedule.next(0, 0);

  return {
    fetchKey,
    sources: query ? [request.url, query.request.url] : [request.url],
    targets: targets.map(({ url }) => url),
    on: definition.on,
    fetchesPerSecond: 1_000 / (schedule.next(first, 0) - first) || 0,
  };
}

/** Nothing for a CQ that this peer cannot read. */
export function needIn(signed: Signed): Need | undefined {
  const terms = readableTermsOf(signed);
  return terms && needOf(terms.definition);
}

/** Groups items whose needs are equal, and whose `alike` texts are too. */
export function byNeed<T extends { readonly need: Need }>(
  items: Iterable<T>,
  alike: (item: T) => string | undefined,
): { need: Need; first: T; items: T[] }[] {
  const groups = groupBy(items, (item) => JSON.stringify([item.need, alike(item)]));
  return [...groups.values()].flatMap((group) =>
    group[0] ? { need: group[0].need, first: group[0], items: group } : [],
  );
}
