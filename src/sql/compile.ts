// Compiles an expression, once, into closures. No text of the user's ever becomes code.

import { required } from '../runtime/invariant.ts';
import { fieldReader } from '../values/value.ts';
import type { Column, Expression, Slot } from './expression.ts';
import { LOGIC } from './functions/logic.ts';
import { NUMBERS } from './functions/numbers.ts';
import type { Evaluator, Scalar, Tuple } from './functions/scalar.ts';
import { SPATIAL } from './functions/spatial.ts';
import { TEXT } from './functions/text.ts';
import { TIME } from './functions/time.ts';

export const SCALARS: ReadonlyMap<string, Scalar> = new Map(
  Object.entries({ ...LOGIC, ...NUMBERS, ...TEXT, ...TIME, ...SPATIAL }),
);

/** `layout` gives the slot at each position of the tuples. */
export function compile(expression: Expression, layout: readonly Slot[]): Evaluator {
  if (expression.kind === 'literal') {
    const { value } = expression;
    return () => value;
  }

  if (expression.kind === 'column') {
    return compileColumn(expression, layout.indexOf(expression.slot));
  }

  const { name, args } = expression;
  const constants = args.map((arg) => (arg.kind === 'literal' ? arg.value : undefined));
  const compiled = args.map((arg) => compile(arg, layout));
  return required(SCALARS.get(name), `the function ${name}`).build(compiled, constants);
}

function compileColumn({ name, exact }: Column, position: number): Evaluator {
  const read = fieldReader(name, exact);
  const isInherited = name in Object.prototype;

  // Nearly every read finds the name as it is spelled, and spares the call.
  return (tuple) => {
    const object = tuple[position];
    if (!object) return null;
    return (isInherited ? undefined : object[name]) ?? read(object);
  };
}

export type Test = (tuple: Tuple) => boolean;

/** Passes a tuple for which every condition is true. Unknown is not true. */
export function compileTest(conditions: readonly Expression[], layout: readonly Slot[]): Test {
  const compiled = conditions.map((condition) => compile(condition, layout));
  const [only] = compiled;
  if (only && compiled.length === 1) return (tuple) => only(tuple) === true;

  return (tuple) => {
    for (const condition of compiled) if (condition(tuple) !== true) return false;
    return true;
  };
}
