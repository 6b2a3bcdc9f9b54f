// The item `regex:`, and the patterns of `ignore`.

import { compileRegex } from '../../values/regex.ts';
import type { Value } from '../../values/value.ts';
import type { SourceDocument } from './document.ts';
import { type ItemResult, memoized } from './item-result.ts';

export const patternOf = memoized(compileRegex);

export function readRegex(document: SourceDocument, pattern: string): ItemResult {
  const matcher = patternOf(pattern).matcher(document.text);
  const matches: string[] = [];

  while (matcher.find()) {
    // Among alternatives, the first group that took part.
    let group = Math.min(1, matcher.groupCount());
    while (group < matcher.groupCount() && matcher.group(group) === null) group++;

    const text = matcher.group(group);
    if (text) matches.push(text);
  }

  if (matches.length > 0) return { matches };
  return { missing: `Nothing matches the pattern ${pattern}. ${document.describe()}` };
}

/** Drops what the patterns match from every text in the value, and closes the gaps. */
export function withoutNoise(value: Value, patterns: readonly string[]): Value {
  if (patterns.length === 0 || value === null) return value;
  if (typeof value === 'string') return textWithoutNoise(value, patterns);
  if (typeof value !== 'object') return value;

  if (Array.isArray(value)) return value.map((member) => withoutNoise(member, patterns));
  return Object.fromEntries(
    Object.entries(value).map(([name, field]) => [name, withoutNoise(field, patterns)]),
  );
}

/** Spacing is evened even where nothing matched, or noise that comes and goes would show. */
export function textWithoutNoise(text: string, patterns: readonly string[]): string {
  if (patterns.length === 0) return text;

  return patterns
    .reduce((rest, pattern) => patternOf(pattern).matcher(rest).replaceAll(''), text)
    .replace(/\s+/g, (gap) => (gap.includes('\n') ? '\n' : ' '))
    .trim();
}
