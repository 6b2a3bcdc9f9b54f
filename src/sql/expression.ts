// Expressions with their names resolved. They are plain data, so a plan can be stored or sent.
import type { Value } from '../values/value.ts';

/** A place in a row that holds one object: a stream's row, or the result of a subquery. */
export type Slot = number;

export type Expression =
  | { readonly kind: 'literal'; readonly value: Value }
  | Column
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Expression[] };

export interface Column {
  readonly kind: 'column';
  readonly slot: Slot;
  readonly name: string;
  /** Whether the name matches in its own letter case only. */
  readonly exact: boolean;
}

export function constant(value: Value): Expression {
  return { kind: 'literal', value };
}

export function column(slot: Slot, name: string, exact = true): Expression {
  return { kind: 'column', slot, name, exact };
}

export function call(name: string, ...args: readonly Expression[]): Expression {
  return { kind: 'call', name, args };
}

/** The arguments, if the expression calls `name`. */
export function argsOf(expression: Expression, name: string): readonly Expression[] | undefined {
  return expression.kind === 'call' && expression.name === name ? expression.args : undefined;
}

export function columnsIn(expression: Expression): Column[] {
  if (expression.kind === 'call') return expression.args.flatMap(columnsIn);
  return expression.kind === 'column' ? [expression] : [];
}

export function readsOnly(expression: Expression, slots: readonly Slot[]): boolean {
  return columnsIn(expression).every(({ slot }) => slots.includes(slot));
}

export function conjunctsOf(expression: Expression): Expression[] {
  return argsOf(expression, 'and')?.flatMap(conjunctsOf) ?? [expression];
}

/** Text that is the same for the same expression. With a layout, slots count by their position. */
export function signatureOf(expression: Expression, layout?: readonly Slot[]): string {
  if (expression.kind === 'literal') return JSON.stringify(expression.value);
  if (expression.kind === 'call') {
    return `${expression.name}(${expression.args.map((arg) => signatureOf(arg, layout))})`;
  }

  const { slot, name, exact } = expression;
  return `$${layout?.indexOf(slot) ?? slot}${exact ? '=' : '~'}${JSON.stringify(name)}`;
}
