// Binds what follows FROM and WHERE: grouping, the select list, DISTINCT, ORDER BY and LIMIT.
import { SyntaxMistake } from '../../runtime/errors.ts';
import { conjunctsOf, type Expression, type Slot, signatureOf } from '../expression.ts';
import type { Logical, Output, Slide, SortKey } from '../plan/plan.ts';
import { findNamed, type Path, type Select, type SelectItem, type Term } from '../syntax/tree.ts';
import type { Scope, Table } from './scope.ts';
import { bindTerm, GroupBinder, hasAggregate, windowFieldOf } from './terms.ts';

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
  const aliased = (path: Path): Term | undefined => aliasedTerm(select, path);
  const bind = (term: Term, aliases?: typeof aliased): Expression =>
    groups ? groups.bind(term, aliases) : bindTerm(term, context.scope);

  const outputs = withUniqueNames(
    select.items.flatMap((item) => outputsOf(item, context.scope, groups !== undefined, bind)),
  );
  const having = select.having && bind(select.having, aliased);
  const keys = select.orderBy.map(({ term, descending, nullsFirst }): SortKey => {
    const selected = selectedTerm(select, term);
    return { value: selected ? bind(selected) : bind(term, aliased), descending, nullsFirst };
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
      select.orderBy[index]?.term.offset ?? 0,
    );
  });
  const distinct: Logical = { kind: 'distinct', input: projected.node };
  return { node: limited(select, distinct, projectedKeys), outputs: projected.outputs };
}

function groupsOf(select: Select, { scope, slide, slot }: Context): GroupBinder | undefined {
  const terms = [
    ...select.items.flatMap((item) => (item.kind === 'term' ? [item.term] : [])),
    ...select.orderBy.map(({ term }) => term),
  ];
  if (select.groupBy.length === 0 && !select.having && !terms.some(hasAggregate)) {
    if (!slide) return undefined;
    throw new SyntaxMistake(
      'SLIDE needs an aggregate, such as count(*). To join or filter rows, leave SLIDE out.',
      slide.offset,
    );
  }

  const keys = select.groupBy
    .map((term) => selectedTerm(select, term) ?? term)
    .filter((term) => !(slide && windowFieldOf(term)))
    .map((term) => bindTerm(term, scope));
  return new GroupBinder(scope, {
    slot: slot('group'),
    keys,
    slide: slide && { rangeMs: slide.rangeMs, slideMs: slide.slideMs },
  });
}

function aliasedTerm({ items }: Select, [name, ...rest]: Path): Term | undefined {
  const named = items.flatMap((item) => (item.kind === 'term' && item.alias ? [item] : []));
  return rest.length > 0
    ? undefined
    : findNamed(name, named, ({ alias }) => alias?.text ?? '')?.term;
}

/** The select item that a term names, by its alias or its position. */
function selectedTerm(select: Select, term: Term): Term | undefined {
  if (term.kind === 'path') return aliasedTerm(select, term.parts);
  if (term.kind !== 'literal' || typeof term.value !== 'number') return undefined;

  const item = select.items[term.value - 1];
  const hasStar = select.items.slice(0, term.value).some(({ kind }) => kind === 'star');
  if (item?.kind === 'term' && !hasStar) return item.term;
  throw new SyntaxMistake(`No column is selected at position ${term.value}. Name it.`, term.offset);
}

function outputsOf(
  item: SelectItem,
  scope: Scope,
  isGrouped: boolean,
  bind: (term: Term) => Expression,
): Output[] {
  if (item.kind === 'term') {
    const parts = item.term.kind === 'path' && !item.alias ? item.term.parts : [];
    const name = item.alias?.text ?? parts.at(-1)?.text ?? item.text;
    if (name === '_op') {
      throw new SyntaxMistake(
        '_op marks the rows of a changelog. Choose another name with AS.',
        item.term.offset,
      );
    }
    return [{ kind: 'value', name, value: bind(item.term), table: parts.at(-2)?.text }];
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
    orderBy[0].term.offset,
  );
}
