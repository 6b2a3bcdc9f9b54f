// Warns of stray text in a CSV column of numbers, which sums would silently take as NULL.
import type { Value } from '../../values/value.ts';
import { excerpt } from '../text/excerpt.ts';
import type { Reporter } from './row-parser.ts';

/** A column with fewer numbers than this for each text is not a column of numbers. */
const NUMBERS_PER_TEXT = 4;

interface Tally {
  numbers: number;
  texts: number;
  first?: { readonly line: number; readonly text: string };
}

export class ColumnTypeCheck {
  readonly #columns: Tally[] = [];

  count(column: number, value: Value, line: number): void {
    this.#columns[column] ??= { numbers: 0, texts: 0, first: undefined };
    const tally = this.#columns[column];

    if (typeof value === 'number') tally.numbers++;
    else if (typeof value === 'string') {
      tally.texts++;
      // Digits that stayed text, as a postcode does, still compare and add up as numbers.
      if (!tally.first && Number.isNaN(Number(value))) tally.first = { line, text: value };
    }
  }

  report(names: readonly string[], reporter: Reporter): void {
    for (const [column, { numbers, texts, first }] of this.#columns.entries()) {
      if (!first || numbers < NUMBERS_PER_TEXT * texts) continue;
      const others = texts > 1 ? ` (${texts} cells are text)` : '';
      reporter.warning(
        first.line,
        `${names[column]} holds numbers, but here ${excerpt(first.text)}, which arithmetic takes as NULL${others}.`,
      );
    }
  }
}
