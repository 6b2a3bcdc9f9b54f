// Computes the selected columns of each row, as one object.

import { compile } from '../../sql/compile.ts';
import type { Slot } from '../../sql/expression.ts';
import type { Output } from '../../sql/plan/plan.ts';
import type { Value, ValueObject } from '../../values/value.ts';
import { setField } from '../../values/value.ts';
import { change, type Operator, type Row, type Tuple } from '../operator.ts';

/** The tuple's array is not kept. */
export type Projection = (tuple: Tuple) => Tuple;

type Writer = (result: Record<string, Value>, tuple: Tuple) => void;

export class Project implements Operator {
  readonly #project: Projection;

  constructor(project: Projection) {
    this.#project = project;
  }

  process([rows = []]: readonly (readonly Row[])[]): Row[] {
    return rows.map((row) => change(row, row.diff, this.#project(row.tuple)));
  }
}

export function compileProjection(outputs: readonly Output[], layout: readonly Slot[]): Projection {
  const named = new Set(
    outputs.flatMap((output) => (output.kind === 'value' ? [output.name] : [])),
  );
  const values = outputs.flatMap((output) => (output.kind === 'value' ? output : []));
  if (values.length === outputs.length && !named.has('__proto__'))
    return compileClosed(values, layout);

  const writers = outputs.map((output): Writer => {
    if (output.kind === 'fields')
      return fieldsWriter(layout.indexOf(output.slot), output.table, named);

    const evaluate = compile(output.value, layout);
    return (result, tuple) => setField(result, output.name, evaluate(tuple));
  });
  return (tuple) => {
    const result = {};
    for (const write of writers) write(result, tuple);
    return [result];
  };
}

/** Copying an object of the final shape is quicker than growing one field by field. */
function compileClosed(
  outputs: readonly (Output & { kind: 'value' })[],
  layout: readonly Slot[],
): Projection {
  const columns = outputs.map(({ name, value }) => ({ name, evaluate: compile(value, layout) }));
  const blank: ValueObject = Object.fromEntries(outputs.map(({ name }) => [name, null]));

  return (tuple) => {
    const result: Record<string, Value> = { ...blank };
    for (const { name, evaluate } of columns) result[name] = evaluate(tuple);
    return [result];
  };
}

/** A name that is taken becomes `table.name`, so that nothing is overwritten. */
function fieldsWriter(position: number, table: string, named: ReadonlySet<string>): Writer {
  return (result, tuple) => {
    const object = tuple[position];
    for (const field in object) {
      let name = field;
      while (name === '_op' || named.has(name) || Object.hasOwn(result, name)) {
        name = `${table}.${name}`;
      }
      setField(result, name, object[field] ?? null);
    }
  };
}
