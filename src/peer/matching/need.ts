// What a CQ asks of its executor. CQs with the same need are matched as one.
import { z } from 'zod';
import { type Compiled, isWatch, tryOpen } from '../../cq/compiled.ts';
import type { SignedSpec } from '../../cq/signing/signed-definition.ts';
import type { Poll } from '../../cq/watch/watch.ts';
import { getOrAdd, groupBy } from '../../runtime/collections.ts';
import { Memo } from '../../runtime/memo.ts';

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

const needs = new Memo<Need>();

/** Many CQs have one need, and share one object for it. */
export function needOf(compiled: Compiled, on?: string[]): Need {
  const need = { targets: compiled.targets.map(({ url }) => url), on, ...readsOf(compiled) };
  return needs.get(JSON.stringify(need), () => need);
}

/** Nothing for a CQ that this peer cannot read. */
export function needIn(signed: SignedSpec): Need | undefined {
  const opened = tryOpen(signed);
  return opened && needOf(opened.compiled, opened.spec.definition.on);
}

/** Groups items whose needs are equal, and whose `alike` texts are too. */
export function byNeed<T extends { readonly need: Need }>(
  items: Iterable<T>,
  alike: (item: T) => string | undefined,
): { need: Need; first: T; items: T[] }[] {
  const texts = new Map<Need, string>();
  const groups = groupBy(items, (item) =>
    getOrAdd(texts, item.need, () => JSON.stringify(item.need)),
  );

  return [...groups.values()]
    .flatMap((group) => [...groupBy(group, alike).values()])
    .flatMap((group) => (group[0] ? { need: group[0].need, first: group[0], items: group } : []));
}

function readsOf(compiled: Compiled): Pick<Need, 'fetchKey' | 'sources' | 'fetchesPerSecond'> {
  if (isWatch(compiled)) {
    const sources = [compiled, compiled.query].flatMap((read) => read?.request.url ?? []);
    return { fetchKey: compiled.fetchKey, sources, fetchesPerSecond: rateOf(compiled) };
  }

  // A stream CQ goes where its first input is already open.
  const { inputs } = compiled;
  const polls = inputs.flatMap(({ source }) => (source.kind === 'polled' ? source.poll : []));
  const live = inputs.flatMap(({ source }) => (source.kind === 'live' ? source : []));
  return {
    fetchKey: polls[0]?.fetchKey ?? inputs[0]?.key ?? '',
    sources: [...polls, ...live].map(({ request }) => request.url),
    fetchesPerSecond: polls.reduce((sum, poll) => sum + rateOf(poll), 0),
  };
}

function rateOf({ schedule }: Poll): number {
  const first = schedule.next(0, 0);
  return 1_000 / (schedule.next(first, 0) - first) || 0;
}
