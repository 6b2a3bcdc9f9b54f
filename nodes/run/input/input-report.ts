// Tells the user what was wrong with the rows of one input, without flooding the terminal.
import type { Reporter } from '../../../src/sources/rows/row-parser.ts';
import { PROBLEMS_MAX_SHOWN } from '../limits.ts';

export class InputReport implements Reporter {
  skippedRows = 0;

  readonly #name: string;
  readonly #warn: (message: string) => void;
  #warnings = 0;

  constructor(name: string, warn: (message: string) => void) {
    this.#name = name;
    this.#warn = warn;
  }

  skipped(line: number, reason: string): void {
    if (++this.skippedRows <= PROBLEMS_MAX_SHOWN)
      this.#warn(`${this.#name}, line ${line} was skipped. ${reason}`);
  }

  warning(line: number | undefined, message: string): void {
    const place = line === undefined ? this.#name : `${this.#name}, line ${line}`;
    if (++this.#warnings <= PROBLEMS_MAX_SHOWN) this.#warn(`${place}: ${message}`);
  }

  summarise(): void {
    if (this.skippedRows > PROBLEMS_MAX_SHOWN)
      this.#warn(`${this.#name}: ${this.skippedRows} rows were skipped in all.`);
    if (this.#warnings > PROBLEMS_MAX_SHOWN)
      this.#warn(`${this.#name}: there were ${this.#warnings} warnings in all.`);
  }
}
