// Turns the syntax of a query into its logical plan: names resolved, clauses in their order.
import { SyntaxMistake } from '../../runtime/errors.ts';
import { call, column, columnsIn, conjunctsOf, type Expression, type Slot } from '../expression.ts';
import { OVERLAP_MAX_WINDOWS, QUERY_MAX_TABLES } from '../limits.ts';
import { PHENOMENON_FIELDS } from '../plan/phenomena-plan.ts';
import type { Logical, Output, Slide, Window } from '../plan/plan.ts';
import { didYouMean } from '../suggestions.ts';
import {
  findNamed,
  type Identifier,
  isNamed,
  type JoinClause,
  type PhenomenaCall,
  type Select,
  type TableClause,
} from '../syntax/tree.ts';
import { bindExpression, partsOf, windowFieldOf } from './expressions.ts';
import { bindPattern } from './phenomena-call.ts';
import { Scope, type Table } from './scope.ts';
import { bindSelectList, type Relation } from './select-list.ts';

export class Binder {
  /** The name of the table in each slot. */
  readonly tables: string[] = [];
  readonly warnings: string[] = [];

  readonly #declared: readonly string[] | undefined;
  readonly #streams: string[] = [];
  #tableCount = 0;

  constructor(streams: readonly string[] | undefined) {
    this.#declared = streams;
  }

  bind(select: Select): Relation {
    return this.#materialise(this.#select(select), 'result');
  }

  #slot(name: string): Slot {
    return this.tables.push(name) - 1;
  }

  /** Ends the relation with a projection, so that its outputs are fields of one object. */
  #materialise({ node: input, outputs }: Relation, table: string): Relation {
    const slot = this.#slot(table);
    const isOpen = outputs.some((output) => output.kind === 'fields');
    const values = outputs.flatMap((output): Output[] =>
      output.kind === 'value' ? [{ ...output, value: column(slot, output.name) }] : [],
    );
    return {
      node: { kind: 'project', input, slot, outputs },
      outputs: isOpen ? [{ kind: 'fields', slot, table }, ...values] : values,
    };
  }

  #select(select: Select): Relation {
    const slide = slideOf(select);
    const isAlone = slidingTablesOf(select).length === 1;

    const first = this.#table(select.from, { isAlone, isOptional: false });
    const tables = [first.table];
    let node = first.node;

    for (const join of select.joins) {
      const { offset } = join.table;
      const right = this.#table(join.table, { isAlone, isOptional: join.outer });
      if (tables.some(({ name }) => name.toLowerCase() === right.table.name.toLowerCase())) {
        const message = `Two tables are called ${right.table.name}. Give each an alias of its own.`;
        throw new SyntaxMistake(message, offset);
      }

      const conditions = this.#joinConditions(join, tables, right.table);
      node = { kind: 'join', inputs: [node, right.node], conditions, outer: join.outer, offset };
      tables.push(right.table);
    }

    const scope = new Scope(tables);
    if (select.where) {
      const early = slide && partsOf(select.where).find(windowFieldOf);
      if (early) {
        throw new SyntaxMistake(
          'WHERE sees rows before they have a window. Use HAVING.',
          early.offset,
        );
      }
      node = {
        kind: 'filter',
        input: node,
        conditions: conjunctsOf(bindExpression(select.where, scope)),
      };
    }

    return bindSelectList(select, {
      node,
      scope,
      slide,
      slot: (name) => this.#slot(name),
      materialise: (relation) => this.#materialise(relation, 'distinct'),
    });
  }

  #joinConditions({ on, using }: JoinClause, left: readonly Table[], right: Table): Expression[] {
    const shared = using.map((name) =>
      call('=', new Scope(left).resolve([name]), new Scope([right]).resolve([name])),
    );
    if (!on) return shared;

    const scope = new Scope([...left, right]);
    for (const part of partsOf(on)) {
      if (part.kind !== 'path' || part.parts.length > 1) continue;
      if (new Set(columnsIn(scope.resolve(part.parts)).map(({ slot }) => slot)).size < 2) continue;

      const [{ text }] = part.parts;
      this.warnings.push(
        `In ON, ${text} names no table, so it is read from the first that has it and no index is used. Write the table before it, as in ${right.name}.${text}.`,
      );
    }
    return conjunctsOf(bindExpression(on, scope));
  }

  #table(
    clause: TableClause,
    { isAlone, isOptional }: { isAlone: boolean; isOptional: boolean },
  ): { node: Logical; table: Table } {
    const { source, alias, offset } = clause;
    if (++this.#tableCount > QUERY_MAX_TABLES) {
      throw new SyntaxMistake(`A query can read at most ${QUERY_MAX_TABLES} tables.`, offset);
    }

    const isStream = !('from' in source);
    const name = alias?.text ?? this.#nameOf(source);
    let relation = this.#relation(source, name);

    // Normally a subquery's columns are replaced by their definitions, so that its joins can fuse
    // with outer ones. In a left join, a constant column would then fail to become NULL.
    if (!isStream && (isOptional || clause.window)) relation = this.#materialise(relation, name);

    const table = { name, outputs: relation.outputs };
    if (!isStream && !clause.window) return { node: relation.node, table };

    const window = windowOf(clause, table, isAlone);
    const at = clause.window?.offset ?? offset;
    return { node: { kind: 'window', input: relation.node, window, offset: at }, table };
  }

  #nameOf(source: TableClause['source']): string {
    if ('text' in source) return source.text;
    return 'args' in source ? 'phenomena' : `subquery${this.#tableCount}`;
  }

  #relation(source: TableClause['source'], table: string): Relation {
    if ('text' in source) return this.#scan(source, table);
    return 'args' in source ? this.#phenomena(source, table) : this.#select(source);
  }

  #phenomena(written: PhenomenaCall, table: string): Relation {
    const name = this.#nameOf(written.input);
    const { node: input, outputs } = this.#relation(written.input, name);
    const pattern = bindPattern(written, new Scope([{ name, outputs }]));

    const slot = this.#slot(table);
    return {
      node: { kind: 'phenomena', input, slot, ...pattern, offset: written.offset },
      outputs: PHENOMENON_FIELDS.map((field) => ({
        kind: 'value',
        name: field,
        value: column(slot, field),
      })),
    };
  }

  #scan(name: Identifier, table: string): Relation {
    const known = this.#declared ?? this.#streams;
    const stream = findNamed(name, known, String) ?? (this.#declared ? undefined : name.text);
    if (stream === undefined) {
      const others = known.length > 0 ? `The streams are ${known.join(', ')}.` : 'Declare it.';
      const hint = didYouMean(name.text, known) ?? others;
      throw new SyntaxMistake(`There is no stream ${name.text}. ${hint}`, name.offset);
    }
    if (!this.#streams.some((other) => isNamed(name, other))) this.#streams.push(stream);

    const slot = this.#slot(table);
    return { node: { kind: 'scan', stream, slot }, outputs: [{ kind: 'fields', slot, table }] };
  }
}

function windowOf({ window }: TableClause, table: Table, isAlone: boolean): Window {
  if (!window) return { kind: 'unbounded' };

  switch (window.kind) {
    case 'range':
      return { kind: 'range', rangeMs: window.rangeMs };
    case 'rows':
      return { kind: 'rows', count: window.count };
    case 'latest':
      return {
        kind: 'latest',
        keys: window.keys.map((key) => bindExpression(key, new Scope([table]))),
      };
    case 'slide':
      // The aggregate above keeps the windows, so a lone sliding table is joined as if [NOW].
      return isAlone
        ? { kind: 'now' }
        : { kind: 'slide', rangeMs: window.rangeMs, slideMs: window.slideMs };
    default:
      return { kind: window.kind };
  }
}

function slidingTablesOf({ from, joins }: Select): (Slide & { offset: number })[] {
  const windows = [from, ...joins.map((join) => join.table)].map((table) => table.window);
  return windows.filter((window) => window?.kind === 'slide');
}

function slideOf(select: Select): (Slide & { offset: number }) | undefined {
  const [slide, ...others] = slidingTablesOf(select);
  if (!slide) return undefined;

  const { rangeMs, slideMs, offset } = slide;
  if (rangeMs === 0 || slideMs === 0 || rangeMs / slideMs > OVERLAP_MAX_WINDOWS) {
    throw new SyntaxMistake(
      `RANGE and SLIDE must be above zero, and RANGE at most ${OVERLAP_MAX_WINDOWS} times SLIDE.`,
      offset,
    );
  }

  const alike = others.filter((other) => other.rangeMs === rangeMs && other.slideMs === slideMs);
  const isUniform =
    alike.length === select.joins.length && !select.joins.some(({ outer }) => outer);
  if (!others[0] || isUniform) return slide;

  throw new SyntaxMistake(
    'SLIDE goes on one table of a join, or alike on all tables of an inner join. Otherwise, join in a subquery and put the window on that.',
    others[0].offset,
  );
}
