// What the reader of an item returns, and the helpers that all those readers share.
import { Memo } from '../../runtime/memo.ts';
import type { DecimalMark } from '../../values/number.ts';
import type { Value } from '../../values/value.ts';

/** The decimal mark that a match's surroundings suggest. It overrides the document's language. */
export interface MarkHint {
  readonly decimalMark?: DecimalMark;
  /** The mark is only likely, so a number that depends on it comes with a warning. */
  readonly isMarkGuessed?: boolean;
}

/** A reader that cannot read the body at all throws an Error with a sentence for the user. */
export type ItemResult =
  ({ readonly matches: readonly Value[] } & MarkHint) | { readonly missing: string };

/** Remembers compiled selectors, paths and patterns, which recur on every check. */
export function memoized<Compiled extends object>(
  compile: (text: string) => Compiled,
): (text: string) => Compiled {
  const memo = new Memo<Compiled>();
  return (text) => memo.get(text, () => compile(text));
}

const LISTED_NAMES_MAX = 12;

export function listOf(names: Iterable<string>): string {
  const distinct = [...new Set(names)];
  const shown = distinct.slice(0, LISTED_NAMES_MAX).map((name) => name.slice(0, 80));
  const rest = distinct.length - shown.length;
  return shown.join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
