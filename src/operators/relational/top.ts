// ORDER BY with LIMIT: a changelog of the first rows in that order.
import { z } from 'zod';
import { canonicalJson } from '../../runtime/hash.ts';
import { compile } from '../../sql/compile.ts';
import type { Slot } from '../../sql/expression.ts';
import type { Evaluator } from '../../sql/functions/scalar.ts';
import type { SortKey } from '../../sql/plan/plan.ts';
import type { Value } from '../../values/value.ts';
import { order, sortOrder } from '../../values/value.ts';
import { Bag } from '../collections/bag.ts';
import { OVERHEAD_BYTES, sizeOf } from '../collections/size.ts';
import { change, type Operator, type Pieces, type Row, type Tuple } from '../operator.ts';
import { bucketed, readItems, tupleSchema } from '../pieces.ts';

interface Ranked {
  readonly tuple: Tuple;
  readonly values: readonly Value[];
  /** Breaks ties, so that the answer does not depend on the order of arrival. */
  text?: string;
}

interface TopOptions {
  readonly keys: readonly SortKey[];
  readonly count: number;
  readonly layout: readonly Slot[];
  /** Only if rows can be retracted may one that missed the cut be needed again. */
  readonly keepsRest: boolean;
}

export class Top implements Operator {
  readonly #options: TopOptions;
  readonly #evaluators: readonly Evaluator[];
  readonly #shown = new Bag<Ranked>((a, b) => this.#compare(a, b));
  readonly #rest = new Bag<Ranked>((a, b) => this.#compare(a, b));
  #bytes = 0;

  constructor(options: TopOptions) {
    this.#options = options;
    this.#evaluators = options.keys.map(({ value }) => compile(value, options.layout));
  }

  get bytes(): number {
    return this.#bytes;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    const output: Row[] = [];
    for (const row of rows) {
      const emit = (diff: 1 | -1, { tuple }: Ranked): number =>
        output.push(change(row, diff, tuple));
      if (row.diff > 0) this.#insert(this.#rank(row.tuple), emit);
      else this.#remove(this.#rank(row.tuple), emit);
    }
    return output;
  }

  #insert(item: Ranked, emit: (diff: 1 | -1, item: Ranked) => void): void {
    if (this.#shown.size >= this.#options.count) {
      const last = this.#shown.greatest();
      const loser = last && this.#compare(item, last) < 0 ? last : item;
      if (this.#options.keepsRest) this.#add(this.#rest, loser, 1);
      if (loser === item) return;

      this.#add(this.#shown, loser, -1);
      emit(-1, loser);
    }
    this.#add(this.#shown, item, 1);
    emit(1, item);
  }

  #remove(item: Ranked, emit: (diff: 1 | -1, item: Ranked) => void): void {
    if (this.#rest.count(item) > 0) {
      this.#add(this.#rest, item, -1);
      return;
    }
    this.#add(this.#shown, item, -1);
    emit(-1, item);

    const next = this.#rest.least();
    if (!next) return;
    this.#add(this.#rest, next, -1);
    this.#add(this.#shown, next, 1);
    emit(1, next);
  }

  #add(bag: Bag<Ranked>, item: Ranked, weight: number): void {
    bag.add(item, weight);
    this.#bytes += weight * (OVERHEAD_BYTES + 2 * sizeOf(item.tuple));
  }

  #rank(tuple: Tuple): Ranked {
    return { tuple, values: this.#evaluators.map((evaluate) => evaluate(tuple)), text: undefined };
  }

  #compare(a: Ranked, b: Ranked): number {
    for (const [index, key] of this.#options.keys.entries()) {
      const sign = sortOrder(a.values[index] ?? null, b.values[index] ?? null, key);
      if (sign !== 0) return sign;
    }
    return order(textOf(a), textOf(b));
  }

  save(): Pieces {
    const saved = (name: string, bag: Bag<Ranked>): Pieces =>
      bucketed(
        name,
        bag.entries().map(([item, copies]) => [textOf(item), [item.tuple, copies]]),
      );
    return { ...saved('shown', this.#shown), ...saved('rest', this.#rest) };
  }

  load(pieces: Pieces): void {
    for (const [name, bag] of Object.entries({ shown: this.#shown, rest: this.#rest })) {
      for (const [tuple, copies] of readItems(pieces, name, z.tuple([tupleSchema, z.number()]))) {
        this.#add(bag, this.#rank(tuple), copies);
      }
    }
  }
}

function textOf(item: Ranked): string {
  item.text ??= canonicalJson(item.tuple);
  return item.text;
}
