// A table of groups and their accumulators, to which rows or other tables can be added.
import { z } from 'zod';
import { compile } from '../../sql/compile.ts';
import type { Slot } from '../../sql/expression.ts';
import type { Evaluator } from '../../sql/functions/scalar.ts';
import { type AggregateCall, callField, type Grouping, keyField } from '../../sql/plan/plan.ts';
import { identityOf, type Key, type Value, valueSchema } from '../../values/value.ts';
import { groupKeyOf } from '../collections/keys.ts';
import { OVERHEAD_BYTES, sizeOf } from '../collections/size.ts';
import type { Pieces, Tuple } from '../operator.ts';
import { bucketed, readItems } from '../pieces.ts';
import { type Accumulator, accumulatorOf, type Weighted } from './accumulators.ts';

export interface CompiledGrouping {
  readonly keys: readonly Evaluator[];
  readonly calls: readonly (AggregateCall & { readonly evaluate: Evaluator })[];
  /** The names of the keys, then of the calls. */
  readonly fields: readonly string[];
}

export function compileGrouping(
  { keys, calls }: Grouping,
  layout: readonly Slot[],
): CompiledGrouping {
  return {
    keys: keys.map((key) => compile(key, layout)),
    calls: calls.map((call) => ({ evaluate: compile(call.argument, layout), ...call })),
    fields: [
      ...keys.map((_, index) => keyField(index)),
      ...calls.map((_, index) => callField(index)),
    ],
  };
}

export interface Group {
  readonly key: Key;
  readonly values: readonly Value[];
  readonly accumulators: readonly Accumulator[];
  rows: number;
}

type Summary = readonly [
  values: readonly Value[],
  rows: number,
  calls: readonly (readonly Weighted[])[],
];

const summarySchema = z.tuple([
  z.array(valueSchema),
  z.number(),
  z.array(z.array(z.tuple([valueSchema, z.number()]))),
]);

export class Groups {
  readonly #grouping: CompiledGrouping;
  readonly #retracts: boolean;
  readonly #groups = new Map<Key, Group>();
  #bytes = 0;

  constructor(grouping: CompiledGrouping, retracts: boolean) {
    this.#grouping = grouping;
    this.#retracts = retracts;
  }

  get bytes(): number {
    return this.#bytes;
  }

  all(): Group[] {
    return [...this.#groups.values()];
  }

  /** The tuple's group, which is made if need be. */
  groupOf(tuple: Tuple): Group {
    const { keys } = this.#grouping;
    const sole = keys.length === 1 ? keys[0] : undefined;
    const known = sole && this.#groups.get(identityOf(sole(tuple)));
    return known ?? this.#open(keys.map((evaluate) => evaluate(tuple)));
  }

  add(group: Group, tuple: Tuple, weight: number): void {
    const { calls } = this.#grouping;
    group.rows += weight;
    for (let at = 0; at < calls.length; at++) {
      this.#accumulate(group.accumulators[at], calls[at]?.evaluate(tuple) ?? null, weight);
    }
  }

  /** Adds all of another table's rows, or with -1 takes them back. */
  merge(other: Groups, sign: 1 | -1): void {
    for (const group of other.#groups.values())
      this.dropIfEmpty(this.#absorb(summaryOf(group), sign));
  }

  dropIfEmpty(group: Group): void {
    if (group.rows > 0) return;
    this.#groups.delete(group.key);
    this.#bytes -= bytesOf(group);
  }

  resultOf({ values, accumulators }: Group): Record<string, Value> {
    const result: Record<string, Value> = {};
    for (const [index, field] of this.#grouping.fields.entries()) {
      result[field] = values[index] ?? accumulators[index - values.length]?.result() ?? null;
    }
    return result;
  }

  save(): Pieces {
    return bucketed(
      'groups',
      this.all().map((group) => [group.key, summaryOf(group)]),
    );
  }

  load(pieces: Pieces): void {
    for (const summary of readItems(pieces, 'groups', summarySchema)) this.#absorb(summary, 1);
  }

  #open(values: readonly Value[]): Group {
    const key = groupKeyOf(values);
    const known = this.#groups.get(key);
    if (known) return known;

    const accumulators = this.#grouping.calls.map((call) => accumulatorOf(call, this.#retracts));
    const group = { key, values, accumulators, rows: 0 };
    this.#groups.set(key, group);
    this.#bytes += bytesOf(group);
    return group;
  }

  #absorb([values, rows, calls]: Summary, sign: 1 | -1): Group {
    const group = this.#open(values);
    group.rows += sign * rows;
    for (const [index, accumulator] of group.accumulators.entries()) {
      for (const [value, weight] of calls[index] ?? [])
        this.#accumulate(accumulator, value, sign * weight);
    }
    return group;
  }

  #accumulate(accumulator: Accumulator | undefined, value: Value, weight: number): void {
    if (value !== null) this.#bytes += accumulator?.add(value, weight) ?? 0;
  }
}

function summaryOf({ values, rows, accumulators }: Group): Summary {
  return [values, rows, accumulators.map((accumulator) => accumulator.summary())];
}

function bytesOf({ values, accumulators }: Group): number {
  return accumulators.reduce((sum, { bytes }) => sum + bytes, 2 * OVERHEAD_BYTES + sizeOf(values));
}
