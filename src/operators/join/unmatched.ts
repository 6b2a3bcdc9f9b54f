// The outer half of a left join: which left rows have no match, and when to say so.
import { z } from 'zod';
import type { Pieces, Tuple } from '../operator.ts';
import { readItems, segmented } from '../pieces.ts';

const COUNT_BYTES = 48;

export class Unmatched {
  /** Matches by the left row's ordinal. A row with none has no entry. */
  readonly #matches = new Map<number, number>();
  readonly #retracts: boolean;
  readonly #emit: (diff: 1 | -1, left: Tuple) => void;

  /** Unless it may be retracted, a row is emitted only once no match can come: as it leaves. */
  constructor(retracts: boolean, emit: (diff: 1 | -1, left: Tuple) => void) {
    this.#retracts = retracts;
    this.#emit = emit;
  }

  get bytes(): number {
    return this.#matches.size * COUNT_BYTES;
  }

  entered(ordinal: number, left: Tuple, matches: number): void {
    if (matches > 0) this.#matches.set(ordinal, matches);
    else if (this.#retracts) this.#emit(1, left);
  }

  /** A row of the right side that matches this left row has come or gone. */
  matched(ordinal: number, left: Tuple, diff: 1 | -1): void {
    const before = this.#matches.get(ordinal) ?? 0;
    if (before + diff === 0) this.#matches.delete(ordinal);
    else this.#matches.set(ordinal, before + diff);

    if (this.#retracts && (before === 0 || before + diff === 0))
      this.#emit(diff > 0 ? -1 : 1, left);
  }

  left(ordinal: number, left: Tuple): void {
    if (!this.#matches.delete(ordinal)) this.#emit(this.#retracts ? -1 : 1, left);
  }

  save(): Pieces {
    return segmented(
      'matches',
      [...this.#matches].sort(([a], [b]) => a - b),
    );
  }

  load(pieces: Pieces): void {
    for (const entry of readItems(pieces, 'matches', z.tuple([z.number(), z.number()]))) {
      this.#matches.set(...entry);
    }
  }
}
