// A sum without rounding error (Shewchuk's expansions), so a number can be taken back exactly.

export class ExactSum {
  /** Numbers whose bits do not overlap, smallest first. */
  readonly partials: number[] = [];

  add(addend: number): void {
    const { partials } = this;
    let kept = 0;
    let carry = addend;

    for (let at = 0; at < partials.length; at++) {
      const partial = partials[at] ?? 0;
      const sum = carry + partial;
      const share = sum - carry;
      const error = carry - (sum - share) + (partial - share);
      if (error !== 0) partials[kept++] = error;
      carry = sum;
    }

    if (carry !== 0) partials[kept++] = carry;
    if (partials.length > kept) partials.length = kept;
  }

  /** The nearest number to the true sum, in whatever order the numbers were added. */
  value(): number {
    let sum = 0;
    for (let at = this.partials.length - 1; at >= 0; at--) {
      const partial = this.partials[at] ?? 0;
      const rounded = sum + partial;
      const error = partial - (rounded - sum);
      sum = rounded;
      if (error === 0) continue;

      // An error of exactly half a unit is a tie, which the next partial breaks.
      const leansOn = Math.sign(this.partials[at - 1] ?? 0) === Math.sign(error);
      const beyond = sum + 2 * error;
      return leansOn && beyond - sum === 2 * error ? beyond : sum;
    }
    return sum;
  }
}
