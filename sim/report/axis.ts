// Round numbers for a chart's axes, and for the bins of a histogram.

export interface Axis {
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
  /** Where a value lies along the axis, from 0 to 1. */
  fraction(value: number): number;
}

const STEPS_MAX = 8;

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 });

export function linearAxis(values: readonly number[]): Axis {
  const [least, most] = extent(values);
  const stepMin = values.every(Number.isInteger) ? 1 : 0;
  const step = roundStep(Math.max(stepMin, (most - least) / STEPS_MAX));
  const first = Math.floor(least / step + 1e-9);
  const last = Math.ceil(most / step - 1e-9);

  return {
    ticks: ticksOf(first, last, (index) => index * step),
    fraction: (value) => (value / step - first) / (last - first),
  };
}

export function logAxis(values: readonly number[]): Axis {
  const [least, most] = extent(values.map(Math.log10));
  const first = Math.floor(least);
  const last = Math.ceil(most);

  return {
    ticks: ticksOf(first, last, (exponent) => 10 ** exponent),
    fraction: (value) => (Math.log10(value) - first) / (last - first),
  };
}

/** How many of the values, none negative, fall in each bin, as [start of the bin, count]. */
export function histogram(values: Iterable<number>, binWidth: number): [number, number][] {
  const counts: number[] = [];
  for (const value of values) {
    const bin = Math.floor(value / binWidth);
    counts[bin] = (counts[bin] ?? 0) + 1;
  }
  return Array.from(counts, (count, bin) => [bin * binWidth, count ?? 0]);
}

/** The smallest of 1, 2 or 5 times a power of ten that is at least this. */
export function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** It is never empty, even for one value or none. */
function extent(values: readonly number[]): [least: number, most: number] {
  const least = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  const most = values.reduce((a, b) => Math.max(a, b), least);
  return [least, most > least ? most : least + 1];
}

function ticksOf(first: number, last: number, valueAt: (index: number) => number): Axis['ticks'] {
  return Array.from({ length: last - first + 1 }, (_, offset) => {
    const value = valueAt(first + offset);
    return { value, label: compact.format(value) };
  });
}
