// Summaries of samples. Each gives NaN for none, which passes no comparison.

export function sumOf(samples: readonly number[]): number {
  return samples.reduce((sum, sample) => sum + sample, 0);
}

export function meanOf(samples: readonly number[]): number {
  return sumOf(samples) / samples.length;
}

/** By nearest rank: the least sample that `percent` of them do not exceed. */
export function percentileOf(samples: readonly number[], percent: number): number {
  const rank = Math.ceil((percent * samples.length) / 100);
  return samples.toSorted((a, b) => a - b)[rank - 1] ?? Number.NaN;
}

export function medianOf(samples: readonly number[]): number {
  return percentileOf(samples, 50);
}
