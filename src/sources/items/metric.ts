// The item `metric:`, on the text that Prometheus scrapes.
import { type ItemOf, type LabelMatcher, unescapeLabel } from '../../cq/watch/item.ts';
import type { Value } from '../../values/value.ts';
import { oncePerDocument, type SourceDocument } from './document.ts';
import { type ItemResult, listOf } from './item-result.ts';
import { patternOf } from './regex.ts';

interface Sample {
  /** As written, with their braces. */
  readonly labels: string;
  readonly value: string;
}

const SAMPLE =
  /^[ \t]*([a-z_:][\w:.]*)(?:[ \t]*(\{(?:"(?:[^"\\\n]|\\.)*"|[^"}\n])*\})[ \t]*|[ \t]+)([-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf|nan))(?!\S)/gim;
const LABEL = /([\w.]+)\s*=\s*"((?:[^"\\]|\\.)*)"/g;

const samplesOf = oncePerDocument(({ text }) => {
  const byName = new Map<string, Sample[]>();

  for (const [, name = '', labels = '', value = ''] of text.matchAll(SAMPLE)) {
    const samples = byName.get(name) ?? [];
    byName.set(name, samples);
    samples.push({ labels, value });
  }
  return byName;
});

export function readMetric(
  document: SourceDocument,
  { name, labels }: ItemOf<'metric'>,
): ItemResult {
  const byName = samplesOf(document);
  const samples = byName.get(name);
  if (byName.size === 0) return { missing: `There are no metrics. ${document.describe()}` };

  if (!samples) {
    const names = [...byName.keys()];
    const alike = names.filter((other) => other.includes(name) || name.includes(other));
    return {
      missing: `There is no metric ${name}. There are ${listOf(alike.length > 0 ? alike : names)}.`,
    };
  }

  // Exporters list series in any order, which must not look like a change.
  const matches = samples
    .filter((sample) => hasLabels(sample, labels))
    .sort((a, b) => (a.labels < b.labels ? -1 : 1))
    .map(valueOfSample);
  if (matches.length > 0) return { matches };

  const found = listOf(samples.map((sample) => sample.labels || 'no labels'));
  return { missing: `No series of ${name} has those labels. They have ${found}.` };
}

/** As in PromQL, a label that is absent is empty, and a pattern must match the whole value. */
function hasLabels(sample: Sample, matchers: readonly LabelMatcher[]): boolean {
  const written = [...sample.labels.matchAll(LABEL)];

  return matchers.every(({ label, negated, isPattern, value }) => {
    const actual = unescapeLabel(written.find(([, name]) => name === label)?.[2] ?? '');
    return negated !== (isPattern ? patternOf(value).testExact(actual) : actual === value);
  });
}

/** JSON has no NaN or infinity, so those stay text. */
function valueOfSample({ value }: Sample): Value {
  return Number.isFinite(Number(value)) ? Number(value) : value;
}
