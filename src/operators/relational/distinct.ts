// Passes the first copy of a row, and retracts it when the last copy goes.
import { z } from 'zod';
import { canonicalJson } from '../../runtime/hash.ts';
import { OVERHEAD_BYTES } from '../collections/size.ts';
import type { Operator, Pieces, Row } from '../operator.ts';
import { bucketed, readItems } from '../pieces.ts';

export class Distinct implements Operator {
  readonly #copies = new Map<string, number>();
  #bytes = 0;

  get bytes(): number {
    return this.#bytes;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    return rows.filter((row) => this.#add(canonicalJson(row.tuple), row.diff));
  }

  /** Whether the row has just come or gone. */
  #add(key: string, weight: number): boolean {
    const before = this.#copies.get(key) ?? 0;
    const after = before + weight;
    if (after === 0) this.#copies.delete(key);
    else this.#copies.set(key, after);

    const presence = Math.sign(after) - Math.sign(before);
    this.#bytes += presence * (OVERHEAD_BYTES + key.length);
    return presence !== 0;
  }

  save(): Pieces {
    return bucketed(
      'rows',
      Array.from(this.#copies, (entry) => [entry[0], entry]),
    );
  }

  load(pieces: Pieces): void {
    const entries = readItems(pieces, 'rows', z.tuple([z.string(), z.number()]));
    for (const [key, copies] of entries) this.#add(key, copies);
  }
}
