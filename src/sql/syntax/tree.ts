// The syntax tree of a query. Every `offset` is a position in the query's text.
import type { Value } from '../../values/value.ts';

export interface Identifier {
  readonly text: string;
  /** A quoted name matches in its own letter case only. */
  readonly quoted: boolean;
  readonly offset: number;
}

export type SyntaxNode =
  | { readonly kind: 'literal'; readonly value: Value; readonly offset: number }
  | { readonly kind: 'path'; readonly parts: Path; readonly offset: number }
  | Operation
  | FunctionCall;

export type Path = readonly [Identifier, ...Identifier[]];

/** An operator or a special form, under its name in `SCALARS`. */
export interface Operation {
  readonly kind: 'operation';
  readonly name: string;
  readonly args: readonly SyntaxNode[];
  readonly offset: number;
}

export interface FunctionCall {
  readonly kind: 'function';
  readonly name: string;
  readonly args: readonly SyntaxNode[];
  readonly distinct: boolean;
  readonly star: boolean;
  readonly filter: SyntaxNode | undefined;
  readonly offset: number;
}

export type SelectItem =
  | { readonly kind: 'star'; readonly table: Identifier | undefined; readonly offset: number }
  | {
      readonly kind: 'expression';
      readonly syntax: SyntaxNode;
      readonly alias: Identifier | undefined;
      readonly text: string;
    };

export type WindowClause = { readonly offset: number } & (
  | { readonly kind: 'range'; readonly rangeMs: number }
  | { readonly kind: 'slide'; readonly rangeMs: number; readonly slideMs: number }
  | { readonly kind: 'rows'; readonly count: number }
  | { readonly kind: 'latest'; readonly keys: readonly SyntaxNode[] }
  | { readonly kind: 'unbounded' | 'now' }
);

export interface PhenomenaCall {
  readonly input: Identifier | Select;
  readonly args: readonly { readonly name: Identifier; readonly syntax: SyntaxNode }[];
  readonly offset: number;
}

export interface TableClause {
  readonly source: Identifier | Select | PhenomenaCall;
  readonly window: WindowClause | undefined;
  readonly alias: Identifier | undefined;
  readonly offset: number;
}

export interface JoinClause {
  readonly table: TableClause;
  readonly outer: boolean;
  readonly on: SyntaxNode | undefined;
  readonly using: readonly Identifier[];
}

export interface OrderClause {
  readonly syntax: SyntaxNode;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface Select {
  readonly distinct: boolean;
  readonly items: readonly SelectItem[];
  readonly from: TableClause;
  readonly joins: readonly JoinClause[];
  readonly where: SyntaxNode | undefined;
  readonly groupBy: readonly SyntaxNode[];
  readonly having: SyntaxNode | undefined;
  readonly orderBy: readonly OrderClause[];
  readonly limit: { readonly count: number; readonly offset: number } | undefined;
}

export function isNamed({ text, quoted }: Identifier, name: string): boolean {
  return quoted ? text === name : text.toLowerCase() === name.toLowerCase();
}

/** An exact match comes before one in another letter case. */
export function findNamed<Item>(
  identifier: Identifier,
  items: readonly Item[],
  nameOf: (item: Item) => string,
): Item | undefined {
  return (
    items.find((item) => nameOf(item) === identifier.text) ??
    items.find((item) => isNamed(identifier, nameOf(item)))
  );
}
