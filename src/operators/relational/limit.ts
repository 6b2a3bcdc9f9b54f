// Passes the first rows and no more.
import { z } from 'zod';
import type { Operator, Pieces, Row } from '../operator.ts';
import { readPiece } from '../pieces.ts';

export class Limit implements Operator {
  #left: number;

  constructor(count: number) {
    this.#left = count;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    const passed = rows.slice(0, this.#left);
    this.#left -= passed.length;
    return passed;
  }

  save(): Pieces {
    return { left: this.#left };
  }

  load(pieces: Pieces): void {
    this.#left = readPiece(pieces, 'left', z.number());
  }
}
