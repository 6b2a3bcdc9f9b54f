// Finds the word that someone probably meant.

export function nearMiss(typed: string, known: readonly string[]): string | undefined {
  let best: string | undefined;
  let bestDistance = typed.length > 5 ? 3 : 2;

  for (const word of known) {
    if (Math.abs(word.length - typed.length) >= bestDistance) continue;

    const distance = editDistance(typed, word);
    if (distance < bestDistance) [best, bestDistance] = [word, distance];
  }
  return best;
}

/** Insertions, deletions, substitutions and swaps of neighbours each count one. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Number.POSITIVE_INFINITY;

  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);

    for (let j = 1; j <= b.length; j++) {
      const isSwap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const substitution = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = isSwap ? at(i - 2, j - 2) + 1 : substitution;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, substitution, swap));
    }
  }
  return at(a.length, b.length);
}
