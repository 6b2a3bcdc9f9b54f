// Keeps the rows for which every condition is true.
import type { Test } from '../../sql/compile.ts';
import type { Operator, Row } from '../operator.ts';

export class Filter implements Operator {
  readonly #test: Test;

  constructor(test: Test) {
    this.#test = test;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    return rows.filter((row) => this.#test(row.tuple));
  }
}
