// Resolves names against the tables of a FROM clause, where streams have no schema.
import { SyntaxMistake } from '../../runtime/errors.ts';
import { call, column, constant, type Expression } from '../expression.ts';
import type { Output } from '../plan/plan.ts';
import { didYouMean } from '../suggestions.ts';
import { findNamed, type Identifier, type Path } from '../syntax/tree.ts';

export interface Table {
  readonly name: string;
  readonly outputs: readonly Output[];
}

export class Scope {
  readonly tables: readonly Table[];

  constructor(tables: readonly Table[]) {
    this.tables = tables;
  }

  table(name: Identifier): Table {
    const table = findNamed(name, this.tables, (candidate) => candidate.name);
    if (table) return table;

    const names = this.tables.map((candidate) => candidate.name);
    const hint = didYouMean(name.text, names) ?? `The tables here are ${names.join(', ')}.`;
    throw new SyntaxMistake(`There is no table ${name.text}. ${hint}`, name.offset);
  }

  /** In a join, a dotted name must start with a table, or a misspelt alias would read as NULL. */
  resolve([first, ...rest]: Path): Expression {
    const [second, ...nested] = rest;
    const isTable = this.tables.length > 1 || findNamed(first, this.tables, ({ name }) => name);
    const [value, fields] =
      second && isTable
        ? [columnOf([this.table(first)], second), nested]
        : [columnOf(this.tables, first), rest];

    return fields.reduce(
      (parent, { text, quoted }) => call(quoted ? 'element' : 'field', parent, constant(text)),
      value,
    );
  }
}

/** A column that a subquery names comes first. Failing that, the first stream with a value wins. */
function columnOf(tables: readonly Table[], name: Identifier): Expression {
  const declared = tables.flatMap(({ outputs }) => {
    const values = outputs.filter((output) => output.kind === 'value');
    return findNamed(name, values, (output) => output.name) ?? [];
  });
  if (declared.length > 1) {
    throw new SyntaxMistake(
      `More than one table has a column ${name.text}. Write the table before it, as in ${tables[0]?.name}.${name.text}.`,
      name.offset,
    );
  }
  if (declared[0]) return declared[0].value;

  const outputs = tables.flatMap((table) => table.outputs);
  const candidates = outputs.flatMap((output) =>
    output.kind === 'fields' ? [column(output.slot, name.text, name.quoted)] : [],
  );
  if (candidates.length > 1) return call('coalesce', ...candidates);
  if (candidates[0]) return candidates[0];

  const names = outputs.flatMap((output) => (output.kind === 'value' ? [output.name] : []));
  const hint = didYouMean(name.text, names) ?? `It selects ${names.join(', ')}.`;
  throw new SyntaxMistake(`The subquery has no column ${name.text}. ${hint}`, name.offset);
}
