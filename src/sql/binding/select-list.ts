// Binds what follows FROM and WHERE: grouping, the select list, DISTINCT, ORDER BY and LIMIT.

import { SyntaxMistake } from '../../runtime/errors.ts';
import { required } from '../../runtime/invariant.ts';
import { conjunctsOf, type Expression, type Slot, signatureOf } from '../expression.ts';
import type { Logical, Output, Slide, SortKey } from '../plan/plan.ts';
import {
  findNamed,
  type Path,
  type Select,
  type SelectItem,
  type SyntaxNode,
} from '../syntax/tree.ts';
import { bindExpression, GroupBinder, hasAggregate, windowFieldOf } from './expressions.ts';
import type { Scope, Table } from './scope.ts';

/** Rows, and how to compute the columns that a query selects from them. */
export interface Relation {
  readonly node: Logical;
  readonly outputs: readonly Output[];
}

interface Context {
  readonly node: Logical;
  readonly scope: Scope;
  readonly slide: (Slide & { readonly offset: number }) | undefined;
  slot(name: string): Slot;
  materialise(relation: Relation): Relation;
}

export function bindSelectList(select: Select, context: Context): Relation {
  const groups = groupsOf(select, context);
  const aliased = (path: Path): SyntaxNode | undefined => aliasedSyntax(select, path);
  const bind = (syntax: SyntaxNode, aliases?: typeof aliased): Expression =>
    groups ? groups.bind(syntax, aliases) : bindExpression(syntax, context.scope);

  const outputs = withUniqueNames(
    select.items.flatMap((item) => outputsOf(item, context.scope, groups !== undefined, bind)),
  );
  const having = select.having && bind(select.having, aliased);
  const keys = select.orderBy.map(({ syntax, descending, nullsFirst }): SortKey => {
    const selected = selectedSyntax(select, syntax);
    return { value: selected ? bind(selected) : bind(syntax, aliased), descending, nullsFirst };
  });

  let node = context.node;
  if (groups) node = { kind: 'aggregate', input: node, ...groups };
  if (having) node = { kind: 'filter', input: node, conditions: conjunctsOf(having) };
  if (!select.distinct) return { node: limited(select, node, keys), outputs };

  const projected = context.materialise({ node, outputs });
  const projectedKeys = keys.map((key, index) => {
    const value = projectedValue(key.value, outputs, projected.outputs);
    if (value) return { ...key, value };
    throw new SyntaxMistake(
      'With DISTINCT, ORDER BY can use only what is selected by name.',
      required(select.orderBy[index], 'the clause of a sort key').syntax.offset,
    );
  });
  const distinct: Logical = { kind: 'distinct', input: projected.node };
  return { node: limited(select, distinct, projectedKeys), outputs: projected.outputs };
}

function groupsOf(select: Select, { scope, slide, slot }: Context): GroupBinder | undefined {
  const used = [
    ...select.items.flatMap((item) => (item.kind === 'expression' ? [item.syntax] : [])),
    ...select.orderBy.map(({ syntax }) => syntax),
  ];
  if (select.groupBy.length === 0 && !select.having && !used.some(hasAggregate)) {
    if (!slide) return undefined;
    throw new SyntaxMistake(
      'SLIDE needs an aggregate, such as count(*). To join or filter rows, leave SLIDE out.',
      slide.offset,
    );
  }

  const keys = select.groupBy
    .map((syntax) => selectedSyntax(select, syntax) ?? syntax)
    .filter((syntax) => !(slide && windowFieldOf(syntax)))
    .map((syntax) => bindExpression(syntax, scope));
  return new GroupBinder(scope, {
    slot: slot('group'),
    keys,
    slide: slide && { rangeMs: slide.rangeMs, slideMs: slide.slideMs },
  });
}

function aliasedSyntax({ items }: Select, [name, ...rest]: Path): SyntaxNode | undefined {
  const named = items.flatMap((item) =>
    item.kind === 'expression' && item.alias ? [{ ...item.alias, syntax: item.syntax }] : [],
  );
  return rest.length > 0 ? undefined : findNamed(name, named, ({ text }) => text)?.syntax;
}

/** The select item that a GROUP BY or ORDER BY key refers to, by alias or by position. */
function selectedSyntax(select: Select, syntax: SyntaxNode): SyntaxNode | undefined {
  if (syntax.kind === 'path') return aliasedSyntax(select, syntax.parts);
  if (syntax.kind !== 'literal' || typeof syntax.value !== 'number') return undefined;

  const item = select.items[syntax.value - 1];
  const hasStar = select.items.slice(0, syntax.value).some(({ kind }) => kind === 'star');
  if (item?.kind === 'expression' && !hasStar) return item.syntax;
  throw new SyntaxMistake(
    `No column is selected at position ${syntax.value}. Name it.`,
    syntax.offset,
  );
}

function outputsOf(
  item: SelectItem,
  scope: Scope,
  isGrouped: boolean,
  bind: (syntax: SyntaxNode) => Expression,
): Output[] {
  if (item.kind === 'expression') {
    const parts = item.syntax.kind === 'path' && !item.alias ? item.syntax.parts : [];
    const name = item.alias?.text ?? parts.at(-1)?.text ?? item.text;
    if (name === '_op') {
      throw new SyntaxMistake(
        '_op marks the rows of a changelog. Choose another name with AS.',
        item.syntax.offset,
      );
    }
    return [{ kind: 'value', name, value: bind(item.syntax), table: parts.at(-2)?.text }];
  }

  if (isGrouped) {
    throw new SyntaxMistake('* cannot be selected from groups. Name the columns.', item.offset);
  }
  return (item.table ? [scope.table(item.table)] : scope.tables).flatMap(starOf);
}

function starOf({ name, outputs }: Table): Output[] {
  // A projected subquery's object already holds the columns that it also lists by name.
  const whole = new Set(
    outputs.flatMap((output) => (output.kind === 'fields' ? [output.slot] : [])),
  );
  const isListedTwice = (output: Output): boolean =>
    output.kind === 'value' &&
    output.value.kind === 'column' &&
    output.value.name === output.name &&
    whole.has(output.value.slot);

  return outputs
    .filter((output) => !isListedTwice(output))
    .map((output) => (output.kind === 'value' ? { ...output, table: name } : output));
}

function withUniqueNames(outputs: readonly Output[]): Output[] {
  const taken = new Set<string>();
  return outputs.map((output) => {
    if (output.kind === 'fields') return output;

    const isQualified = taken.has(output.name) && output.table !== undefined;
    const stem = isQualified ? `${output.table}.${output.name}` : output.name;
    let name = stem;
    for (let copy = 2; taken.has(name); copy++) name = `${stem}_${copy}`;
    taken.add(name);
    return { kind: 'value', name, value: output.value };
  });
}

function projectedValue(
  value: Expression,
  before: readonly Output[],
  after: readonly Output[],
): Expression | undefined {
  const valuesOf = (outputs: readonly Output[]): Expression[] =>
    outputs.flatMap((output) => (output.kind === 'value' ? [output.value] : []));
  return valuesOf(after)[
    valuesOf(before)
      .map((one) => signatureOf(one))
      .indexOf(signatureOf(value))
  ];
}

function limited({ limit, orderBy }: Select, input: Logical, keys: readonly SortKey[]): Logical {
  if (limit) {
    const { count, offset } = limit;
    return keys.length > 0
      ? { kind: 'top', input, keys, count }
      : { kind: 'limit', input, count, offset };
  }
  if (!orderBy[0]) return input;

  throw new SyntaxMistake(
    'A stream has no end to sort up to, so ORDER BY needs a LIMIT. Without it, rows come in time order.',
    orderBy[0].syntax.offset,
  );
}
