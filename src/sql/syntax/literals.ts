// Turns tokens into the names, numbers, durations and syntax nodes that they spell.

import { SyntaxMistake } from '../../runtime/errors.ts';
import { required } from '../../runtime/invariant.ts';
import { readDuration } from '../../values/duration.ts';
import type { Value } from '../../values/value.ts';
import { NESTING_MAX_LEVELS } from '../limits.ts';
import { didYouMean } from '../suggestions.ts';
import { type IToken, tokenMatcher } from './chevrotain.ts';
import { T } from './tokens.ts';
import type { Identifier, SyntaxNode } from './tree.ts';

const TYPES = new Map(
  Object.entries({
    integer: ['integer', 'int', 'bigint', 'smallint'],
    double: ['double', 'float', 'real', 'numeric', 'decimal', 'number'],
    text: ['text', 'varchar', 'string'],
    boolean: ['boolean', 'bool'],
    timestamp: ['timestamp', 'timestamptz', 'datetime'],
    date: ['date'],
  }).flatMap(([type, names]) => names.map((name) => [name, type])),
);

// While the grammar is being recorded there is no token.
export function literal(value: Value, at: IToken | undefined): SyntaxNode {
  return { kind: 'literal', value, offset: at?.startOffset ?? 0 };
}

export function operation(
  name: string,
  at: IToken | undefined,
  args: readonly SyntaxNode[],
): SyntaxNode {
  return { kind: 'operation', name, args, offset: at?.startOffset ?? 0 };
}

export function textOf({ image }: IToken): string {
  const quote = image.charAt(0);
  return image.slice(1, -1).replaceAll(quote + quote, quote);
}

export function identifierOf(token: IToken): Identifier {
  const quoted = tokenMatcher(token, T.Quoted);
  return { text: quoted ? textOf(token) : token.image, quoted, offset: token.startOffset };
}

export function numberOf({ image, startOffset }: IToken): number {
  if (Number.isFinite(Number(image))) return Number(image);
  throw new SyntaxMistake(`${image} is too large a number.`, startOffset);
}

export function countOf({ image, startOffset }: IToken, least: number): number {
  if (Number.isSafeInteger(Number(image)) && Number(image) >= least) return Number(image);
  throw new SyntaxMistake(`Expected a whole number, ${least} or more, not ${image}.`, startOffset);
}

export function isTimeUnit(word: string): boolean {
  return /^[a-z]+$/i.test(word) && readDuration(`1${word}`) !== undefined;
}

export function durationOf(amount: IToken, unit?: IToken): number {
  const text = (tokenMatcher(amount, T.Text) ? textOf(amount) : amount.image) + (unit?.image ?? '');
  const ms = readDuration(text);
  if (ms !== undefined) return ms;

  throw new SyntaxMistake(
    `${text} is not a duration. Write a number and a unit, such as 500ms, 30s, 5m, 2h or 90d.`,
    amount.startOffset,
  );
}

export function castOf(syntax: SyntaxNode, { text, offset }: Identifier): SyntaxNode {
  const type = TYPES.get(text.toLowerCase());
  if (type) return { kind: 'operation', name: `as ${type}`, args: [syntax], offset };

  const hint = didYouMean(text, TYPES.keys()) ?? `Use ${[...new Set(TYPES.values())].join(', ')}.`;
  throw new SyntaxMistake(`There is no type ${text}. ${hint}`, offset);
}

export function joined(name: string, args: readonly SyntaxNode[]): SyntaxNode {
  const first = required(args[0], 'the first operand');
  return args.length === 1 ? first : { kind: 'operation', name, args, offset: first.offset };
}

export function fieldOf(syntax: SyntaxNode, field: Identifier, dot: IToken): SyntaxNode {
  // A very long name goes on as an expression, whose depth is bounded.
  return syntax.kind === 'path' && syntax.parts.length < NESTING_MAX_LEVELS
    ? { ...syntax, parts: [...syntax.parts, field] }
    : operation(field.quoted ? 'element' : 'field', dot, [syntax, literal(field.text, dot)]);
}
