// What a CQ asks of its executor. CQs with the same need are matched as one.
import { z } from 'zod';
import { type Definition, isStream } from '../cq/definition.ts';
import { readableTermsOf, type Signed } from '../cq/signed-definition.ts';
import { compileStream } from '../cq/stream-query.ts';
import { compileWatch, type Poll } from '../cq/watch.ts';
import { groupBy } from '../runtime/collections.ts';
import { targetsOf } from './compiled.ts';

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
  const common = { targets: targetsOf(definition).map(({ url }) => url), on: definition.on };
  if (!isStream(definition)) {
    const watch = compileWatch(definition);
    const sources = [watch, watch.query].flatMap((read) => read?.request.url ?? []);
    return { ...common, fetchKey: watch.fetchKey, sources, fetchesPerSecond: rateOf(watch) };
  }

  // A stream CQ goes where its first input is already open.
  const { inputs } = compileStream(definition);
  const polls = inputs.flatMap(({ source }) => (source.kind === 'polled' ? source.watch : []));
  const live = inputs.flatMap(({ source }) => (source.kind === 'live' ? source : []));
  return {
    ...common,
    fetchKey: polls[0]?.fetchKey ?? inputs[0]?.key ?? '',
    sources: [...polls, ...live].map(({ request }) => request.url),
    fetchesPerSecond: polls.reduce((sum, poll) => sum + rateOf(poll), 0),
  };
}

function rateOf({ schedule }: Poll): number {
  const first = schedule.next(0, 0);
  return 1_000 / (schedule.next(first, 0) - first) || 0;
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
