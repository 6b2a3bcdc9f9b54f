// The language of `when`: its syntax tree and its parser.
import type { RE2JS } from 're2js';
import { messageOf, PeercqError, SyntaxMistake } from '../../runtime/errors.ts';
import { hashOf } from '../../runtime/hash.ts';
import { readDuration } from '../../values/duration.ts';
import { nearMiss } from '../../values/near-miss.ts';
import { compileRegex } from '../../values/regex.ts';
import { type Token, tokenize } from './condition-tokens.ts';

const OPERATORS = ['<', '<=', '>', '>=', '=', '!='] as const;
const MOVES = ['increases', 'decreases', 'changes'] as const;
const KEYWORDS = [...MOVES, 'new', 'contains', 'matches', 'exists', 'not'];

export type Operator = (typeof OPERATORS)[number];

/** An absolute amount, or a percentage of some other number. */
export interface Amount {
  readonly size: number;
  readonly isPercent: boolean;
}

/** What is true or false of one reading. */
export type Predicate =
  | { readonly kind: 'compare'; readonly operator: Operator; readonly threshold: number }
  | { readonly kind: 'contains' | 'equals'; readonly text: string }
  | { readonly kind: 'matches'; readonly regex: RE2JS }
  | { readonly kind: 'exists' }
  | { readonly kind: 'not'; readonly operand: Predicate }
  | { readonly kind: 'and' | 'or'; readonly left: Predicate; readonly right: Predicate };

export interface Move {
  readonly kind: 'move';
  readonly direction: (typeof MOVES)[number];
  readonly amount: Amount;
}

export type Test = { readonly kind: 'changes' } | { readonly kind: 'new-items' } | Move | Predicate;

/** The `for` clause. Both parts must be met, and the one not given is met from the start. */
export interface Hold {
  readonly checks: number;
  readonly ms: number;
}

export interface Condition {
  readonly test: Test;
  readonly hold: Hold;
  /** A hash of the test without its hold. Stored state has it, so that an edit is noticed. */
  readonly rule: string;
}

const AT_ONCE: Hold = { checks: 1, ms: 0 };

/** Throws a SyntaxMistake. */
export function parseCondition(text: string): Condition {
  return new Parser(text).condition();
}

/** Reads a re-arm band, such as 5 or 2%. */
export function parseBand(text: string): Amount {
  const [, size, percent] = /^(\d{1,30}(?:\.\d+)?|\.\d+)\s*(%?)$/.exec(text.trim()) ?? [];
  if (size !== undefined) return { size: Number(size), isPercent: percent === '%' };

  throw new PeercqError('invalid', `"${text}" is not a band. Write an amount, such as 5 or 2%.`);
}

export function amountOf({ size, isPercent }: Amount, whole: number): number {
  return isPercent ? (Math.abs(whole) * size) / 100 : size;
}

/** The parts of a test that have no parts themselves. */
export function leavesOf(test: Test): Test[] {
  if ('operand' in test) return leavesOf(test.operand);
  return 'left' in test ? [...leavesOf(test.left), ...leavesOf(test.right)] : [test];
}

class Parser {
  readonly #source: string;
  readonly #tokens: readonly Token[];
  #position = 0;

  constructor(source: string) {
    this.#source = source;
    this.#tokens = tokenize(source);
  }

  condition(): Condition {
    const test = this.#event() ?? this.#disjunction();
    const words = this.#tokens.slice(0, this.#position).map(({ text }) => text);
    const hold = this.#accept('for') ? this.#hold() : AT_ONCE;

    if (this.#next.kind !== 'end') throw this.#expected('"and", "or", "for" or the end');
    return { test, hold, rule: hashOf(...words).slice(0, 8) };
  }

  /** The tests that compare a reading with earlier ones. They stand alone. */
  #event(): Test | undefined {
    const direction = MOVES.find((word) => this.#accept(word));
    let test: Test;

    if (direction !== undefined && this.#accept('by')) {
      test = { kind: 'move', direction, amount: this.#amount() };
    } else if (direction === 'changes') {
      test = { kind: 'changes' };
    } else if (direction !== undefined) {
      throw this.#expected(`"by" and an amount, as in "${direction} by 5%"`);
    } else if (this.#accept('new')) {
      if (!this.#accept('items')) throw this.#expected('"items"');
      test = { kind: 'new-items' };
    } else {
      return undefined;
    }

    if (this.#sees('and') || this.#sees('or')) throw this.#cannotJoin();
    if (this.#next.kind !== 'end' && !this.#sees('for')) {
      throw this.#expected(test.kind === 'changes' ? '"by", "for" or the end' : '"for" or the end');
    }
    return test;
  }

  #disjunction(): Predicate {
    let left = this.#conjunction();
    while (this.#accept('or')) left = { kind: 'or', left, right: this.#conjunction() };
    return left;
  }

  #conjunction(): Predicate {
    let left = this.#operand();
    while (this.#accept('and')) left = { kind: 'and', left, right: this.#operand() };
    return left;
  }

  #operand(): Predicate {
    if (this.#accept('not')) return { kind: 'not', operand: this.#operand() };
    if (this.#accept('exists')) return { kind: 'exists' };
    if (this.#accept('contains')) return { kind: 'contains', text: this.#text() };
    if (this.#accept('matches')) return { kind: 'matches', regex: this.#regex() };

    if (this.#accept('(')) {
      const inner = this.#disjunction();
      if (!this.#accept(')')) throw this.#expected('")"');
      return inner;
    }

    const operator = OPERATORS.find((symbol) => this.#accept(symbol));
    if (operator !== undefined) return this.#comparison(operator);

    if ([...MOVES, 'new'].some((word) => this.#sees(word))) throw this.#cannotJoin();
    const meant = this.#next.kind === 'word' ? nearMiss(this.#next.text, KEYWORDS) : undefined;
    throw this.#expected(
      'a condition such as changes, increases by 5%, new items, > 100 or contains "text"',
      meant === undefined ? '' : ` Did you mean "${meant}"?`,
    );
  }

  #comparison(operator: Operator): Predicate {
    const takesText = operator === '=' || operator === '!=';
    if (takesText && this.#next.kind === 'quoted') {
      const equals: Predicate = { kind: 'equals', text: this.#text() };
      return operator === '=' ? equals : { kind: 'not', operand: equals };
    }

    const threshold = this.#number(takesText ? 'a number, or text in quotes' : 'a number');
    // The number in "95%" is 95, so the sign adds nothing.
    this.#accept('%');
    return { kind: 'compare', operator, threshold };
  }

  #amount(): Amount {
    const { offset } = this.#next;
    const size = this.#number('an amount, such as 5 or 5%');
    if (size <= 0) throw new SyntaxMistake('The amount must be more than 0.', offset);

    return { size, isPercent: this.#accept('%') || this.#accept('percent') };
  }

  #hold(): Hold {
    const rest = this.#source.slice(this.#next.offset).trim();
    const checks = Number(/^(\d{1,9})\s*checks?$/i.exec(rest)?.[1]);
    const ms = readDuration(rest);

    if (!(checks > 0) && ms === undefined) {
      throw new SyntaxMistake(
        'End the condition with a count or a duration, such as "for 3 checks" or "for 5m".',
        this.#next.offset,
      );
    }

    this.#position = this.#tokens.length;
    return ms === undefined ? { ...AT_ONCE, checks } : { ...AT_ONCE, ms };
  }

  #number(expected: string): number {
    const number = Number(this.#next.text);
    if (this.#next.kind !== 'number' || !Number.isFinite(number)) throw this.#expected(expected);

    this.#position++;
    return number;
  }

  #text(): string {
    return this.#quoted().text.replace(/\\(["'\\])/g, '$1');
  }

  /** Backslashes are left for the regular expression to read. */
  #regex(): RE2JS {
    const { text, offset } = this.#quoted();
    try {
      return compileRegex(text);
    } catch (error) {
      const within = error instanceof SyntaxMistake ? error.offset : 0;
      throw new SyntaxMistake(messageOf(error), offset + 1 + within);
    }
  }

  #quoted(): Token {
    const token = this.#next;
    if (token.kind !== 'quoted') throw this.#expected('text in quotes');

    this.#position++;
    return token;
  }

  get #next(): Token {
    return this.#tokens[this.#position] ?? { kind: 'end', text: '', offset: this.#source.length };
  }

  #sees(text: string): boolean {
    return this.#next.kind !== 'quoted' && this.#next.text === text;
  }

  #accept(text: string): boolean {
    const isNext = this.#sees(text);
    if (isNext) this.#position++;
    return isNext;
  }

  #expected(what: string, hint = ''): SyntaxMistake {
    const { kind, text, offset } = this.#next;
    const found = kind === 'end' ? 'the condition ends' : `found "${text}"`;
    return new SyntaxMistake(`Expected ${what}, but ${found}.${hint}`, offset);
  }

  #cannotJoin(): SyntaxMistake {
    return new SyntaxMistake(
      'changes, increases, decreases and new items cannot be joined by and, or, not. ' +
        'Post a CQ for each.',
      this.#next.offset,
    );
  }
}
