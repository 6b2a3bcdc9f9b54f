// Suggestions for names and keywords, which SQL matches in any letter case.
import { nearMiss } from '../values/near-miss.ts';

export function nearMisses<Item>(
  typed: string,
  items: Iterable<Item>,
  nameOf: (item: Item) => string,
): Item[] {
  return [...items].filter((item) => nearMiss(typed.toLowerCase(), [nameOf(item).toLowerCase()]));
}

export function didYouMean(typed: string, known: Iterable<string>): string | undefined {
  const names = new Map([...known].map((name) => [name.toLowerCase(), name]));
  const meant = nearMiss(typed.toLowerCase(), [...names.keys()]);
  return meant === undefined ? undefined : `Did you mean ${names.get(meant)}?`;
}
