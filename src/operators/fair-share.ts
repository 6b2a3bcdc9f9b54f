// Max-min fairness: those who want little get it all, and the others split the rest evenly.

/** The most that anyone gets. Infinity if there is enough for all. */
export function fairShare(demands: readonly number[], total: number): number {
  let left = Math.max(0, total);
  for (const [index, demand] of demands.toSorted((a, b) => a - b).entries()) {
    const even = left / (demands.length - index);
    if (demand > even) return even;
    left -= demand;
  }
  return Number.POSITIVE_INFINITY;
}
