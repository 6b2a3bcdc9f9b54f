// A table of each key's newest row: a new row retracts the one before it.
import type { Evaluator } from '../../sql/functions/scalar.ts';
import type { Key } from '../../values/value.ts';
import { groupKeyOf } from '../collections/keys.ts';
import { OVERHEAD_BYTES, sizeOf } from '../collections/size.ts';
import { change, type Operator, type Pieces, type Row, type Tuple } from '../operator.ts';
import { bucketed, readItems, tupleSchema } from '../pieces.ts';

export class Latest implements Operator {
  readonly #keys: readonly Evaluator[];
  readonly #tuples = new Map<Key, Tuple>();
  #bytes = 0;

  constructor(keys: readonly Evaluator[]) {
    this.#keys = keys;
  }

  get bytes(): number {
    return this.#bytes;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    const output: Row[] = [];
    for (const row of rows) {
      const replaced = this.#replace(row.tuple);
      if (replaced) output.push(change(row, -1, replaced));
      output.push(row);
    }
    return output;
  }

  #replace(tuple: Tuple): Tuple | undefined {
    const key = groupKeyOf(this.#keys.map((evaluate) => evaluate(tuple)));
    const replaced = this.#tuples.get(key);
    this.#tuples.set(key, tuple);
    this.#bytes += sizeOf(tuple) + (replaced ? -sizeOf(replaced) : OVERHEAD_BYTES);
    return replaced;
  }

  save(): Pieces {
    return bucketed('rows', [...this.#tuples]);
  }

  load(pieces: Pieces): void {
    for (const tuple of readItems(pieces, 'rows', tupleSchema)) this.#replace(tuple);
  }
}
