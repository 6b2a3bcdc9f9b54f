// Cuts a condition into words, numbers, operators and quoted texts.
import { SyntaxMistake } from '../../runtime/errors.ts';
import { CONDITION_MAX_TOKENS } from '../limits.ts';

export interface Token {
  readonly kind: 'word' | 'number' | 'symbol' | 'quoted' | 'end';
  /** A word in lower case, an operator in its plain spelling, or what stands between quotes. */
  readonly text: string;
  readonly offset: number;
}

const PATTERNS = [
  ['word', /[a-z]+/iy],
  ['number', /[-+−]?\p{Sc}?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?/iuy],
  ['symbol', /<=|>=|!=|==|<>|[<>=≤≥≠()%]/y],
] as const;

const SPELLINGS = new Map([
  ['==', '='],
  ['<>', '!='],
  ['≠', '!='],
  ['≤', '<='],
  ['≥', '>='],
]);

const CLOSING_QUOTES = new Map([
  ['"', '"'],
  ["'", "'"],
  ['“', '”'],
  ['‘', '’'],
]);

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];

  for (let offset = 0; offset < source.length; ) {
    if (/\s/.test(source.charAt(offset))) {
      offset++;
      continue;
    }
    if (tokens.length === CONDITION_MAX_TOKENS) {
      throw new SyntaxMistake(
        `A condition has at most ${CONDITION_MAX_TOKENS} parts. Split it over several CQs.`,
        offset,
      );
    }

    const { token, end } = quotedAt(source, offset) ?? plainAt(source, offset);
    tokens.push(token);
    offset = end;
  }
  return tokens;
}

interface Found {
  readonly token: Token;
  readonly end: number;
}

function quotedAt(source: string, offset: number): Found | undefined {
  const closing = CLOSING_QUOTES.get(source.charAt(offset));
  if (closing === undefined) return undefined;

  for (let at = offset + 1; at < source.length; at += source[at] === '\\' ? 2 : 1) {
    if (source[at] === closing) {
      return { token: { kind: 'quoted', text: source.slice(offset + 1, at), offset }, end: at + 1 };
    }
  }
  throw new SyntaxMistake(`This quote is never closed. End the text with ${closing}.`, offset);
}

function plainAt(source: string, offset: number): Found {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = offset;
    const typed = pattern.exec(source)?.[0];
    if (typed === undefined) continue;

    const end = offset + typed.length;
    if (kind === 'number' && /^[.,'_ ]\d/.test(source.slice(end, end + 2))) {
      throw new SyntaxMistake(
        'Write the number with a decimal point and no grouping, such as 1299.5.',
        offset,
      );
    }

    const text =
      SPELLINGS.get(typed) ??
      typed
        .toLowerCase()
        .replace('−', '-')
        .replace(/\p{Sc}/u, '');
    return { token: { kind, text, offset }, end };
  }

  const [character] = source.slice(offset);
  throw new SyntaxMistake(
    `${JSON.stringify(character)} has no meaning in a condition. ` +
      'Put text in quotes, and join tests with and, or, not.',
    offset,
  );
}
