// What a scalar function is: it builds one closure from the closures of its arguments.
import type { Value, ValueObject } from '../../values/value.ts';
import { asNumber, asText, finite } from '../../values/value.ts';

/** One object for each slot of a row. The missing side of a left join is null. */
export type Tuple = readonly (ValueObject | null)[];

export type Evaluator = (tuple: Tuple) => Value;

export interface Scalar {
  /** The least and the most arguments. */
  readonly arity: readonly [number, number];
  /** `constants` holds the value of each argument that is a literal. */
  build(args: readonly Evaluator[], constants: readonly (Value | undefined)[]): Evaluator;
  /** Why a constant argument can never work, if it cannot. */
  check?(constant: Value, position: number): string | undefined;
}

export const NULL: Evaluator = () => null;

export const MANY = Number.POSITIVE_INFINITY;

export function unary(apply: (value: Value) => Value): Scalar {
  return {
    arity: [1, 1],
    build:
      ([a = NULL]) =>
      (tuple) =>
        apply(a(tuple)),
  };
}

export function binary(apply: (a: Value, b: Value) => Value): Scalar {
  return {
    arity: [2, 2],
    build:
      ([a = NULL, b = NULL]) =>
      (tuple) =>
        apply(a(tuple), b(tuple)),
  };
}

export function variadic(least: number, most: number, apply: (values: Value[]) => Value): Scalar {
  return { arity: [least, most], build: (args) => (tuple) => apply(args.map((arg) => arg(tuple))) };
}

/** NULL unless every argument is a number, and the result is one too. */
export function numeric(least: number, most: number, apply: (...args: number[]) => number): Scalar {
  return variadic(least, most, (values) => {
    const numbers = values.map(asNumber);
    return numbers.every((number) => number !== null) ? finite(apply(...numbers)) : null;
  });
}

/** NULL if any argument is. */
export function textual(least: number, most: number, apply: (...args: string[]) => Value): Scalar {
  return variadic(least, most, (values) => {
    const texts = values.map(asText);
    return texts.every((text) => text !== null) ? apply(...texts) : null;
  });
}
