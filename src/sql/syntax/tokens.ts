// The words and signs of the SQL dialect.
import { createToken, Lexer, type TokenType } from './chevrotain.ts';

const category = (name: string, label: string): TokenType =>
  createToken({ name, label, pattern: Lexer.NA });

const Name = category('Name', 'a name');
const Comparison = category('Comparison', 'a comparison');
const Additive = category('Additive', '+ or -');
const Multiplicative = category('Multiplicative', '* or /');

const WORD_PART = /[\p{L}\p{M}\p{N}_$]*/uy;

// Chevrotain drops the Unicode flag of a pattern, so this one is matched by hand.
function matchWord(text: string, offset: number): [string] | null {
  WORD_PART.lastIndex = offset;
  const word = WORD_PART.exec(text)?.[0];
  return word ? [word] : null;
}

const Word = createToken({
  name: 'Word',
  pattern: matchWord,
  line_breaks: false,
  categories: Name,
});

const keywords: TokenType[] = [];

function reserved(word: string, categories: TokenType[] = []): TokenType {
  const pattern = new RegExp(word, 'i');
  const token = createToken({ name: word, label: word, pattern, longer_alt: Word, categories });
  keywords.push(token);
  return token;
}

/** A keyword that may also name a column. */
const soft = (word: string): TokenType => reserved(word, [Name]);

const sign = (name: string, pattern: string, categories: TokenType[] = []): TokenType =>
  createToken({ name, label: `"${pattern}"`, pattern, categories });

const LITERALS = {
  Text: createToken({ name: 'Text', label: 'text in single quotes', pattern: /'(?:[^']|'')*'/ }),
  Quoted: createToken({ name: 'Quoted', pattern: /"(?:[^"]|"")*"|`[^`]*`/, categories: Name }),
  Duration: createToken({
    name: 'Duration',
    label: 'a duration such as 5m',
    pattern: /(?:\d+(?:\.\d+)?(?!e[+-]?\d)[a-z]+)+/i,
  }),
  Numeral: createToken({
    name: 'Numeral',
    label: 'a number',
    pattern: /(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/i,
  }),
};

const SIGNS = {
  Arrow: sign('Arrow', '=>'),
  Compare: createToken({ name: 'Compare', pattern: /<=|>=|<>|!=|==?|<|>/, categories: Comparison }),
  Concatenate: sign('Concatenate', '||'),
  Plus: sign('Plus', '+', [Additive]),
  Minus: sign('Minus', '-', [Additive]),
  Star: sign('Star', '*', [Multiplicative]),
  Slash: sign('Slash', '/', [Multiplicative]),
  Percent: sign('Percent', '%', [Multiplicative]),
  Colons: sign('Colons', '::'),
  Open: sign('Open', '('),
  Close: sign('Close', ')'),
  OpenBracket: sign('OpenBracket', '['),
  CloseBracket: sign('CloseBracket', ']'),
  Comma: sign('Comma', ','),
  Dot: sign('Dot', '.'),
  Semicolon: sign('Semicolon', ';'),
};

export const T = {
  Name,
  Comparison,
  Additive,
  Multiplicative,
  ...LITERALS,
  ...SIGNS,
  And: reserved('AND'),
  As: reserved('AS'),
  Asc: soft('ASC'),
  Between: reserved('BETWEEN'),
  By: soft('BY'),
  Case: reserved('CASE'),
  Cast: soft('CAST'),
  Cross: reserved('CROSS'),
  Date: soft('DATE'),
  Desc: soft('DESC'),
  Distinct: reserved('DISTINCT'),
  Else: reserved('ELSE'),
  End: soft('END'),
  Escape: soft('ESCAPE'),
  Extract: soft('EXTRACT'),
  False: reserved('FALSE'),
  Filter: soft('FILTER'),
  First: soft('FIRST'),
  From: reserved('FROM'),
  Group: reserved('GROUP'),
  Having: reserved('HAVING'),
  Ilike: reserved('ILIKE'),
  In: reserved('IN'),
  Inner: reserved('INNER'),
  Interval: soft('INTERVAL'),
  Is: reserved('IS'),
  Join: reserved('JOIN'),
  Last: soft('LAST'),
  Latest: soft('LATEST'),
  Left: reserved('LEFT'),
  Like: reserved('LIKE'),
  Limit: reserved('LIMIT'),
  Not: reserved('NOT'),
  Now: soft('NOW'),
  Null: reserved('NULL'),
  Nulls: soft('NULLS'),
  On: reserved('ON'),
  Or: reserved('OR'),
  Order: reserved('ORDER'),
  Outer: reserved('OUTER'),
  Phenomena: soft('PHENOMENA'),
  Range: soft('RANGE'),
  Right: reserved('RIGHT'),
  Rows: soft('ROWS'),
  Select: reserved('SELECT'),
  Slide: soft('SLIDE'),
  Then: reserved('THEN'),
  Timestamp: soft('TIMESTAMP'),
  True: reserved('TRUE'),
  Unbounded: soft('UNBOUNDED'),
  Using: reserved('USING'),
  When: reserved('WHEN'),
  Where: reserved('WHERE'),
  // Reserved so that they are refused by name, rather than taken for an alias.
  Except: reserved('EXCEPT'),
  Full: reserved('FULL'),
  Intersect: reserved('INTERSECT'),
  Natural: reserved('NATURAL'),
  Union: reserved('UNION'),
};

export const KEYWORDS: readonly TokenType[] = keywords;

const Blank = createToken({
  name: 'Blank',
  pattern: /\s+|--[^\n]*|\/\*[\s\S]*?\*\//,
  group: Lexer.SKIPPED,
});

/** The first match wins, so INNER stands before IN. */
export const VOCABULARY: TokenType[] = [
  Blank,
  ...Object.values(LITERALS),
  ...Object.values(SIGNS),
  ...keywords.toSorted((a, b) => b.name.length - a.name.length),
  Word,
  Name,
  Comparison,
  Additive,
  Multiplicative,
];

export const lexer = new Lexer(VOCABULARY, { positionTracking: 'onlyOffset', safeMode: true });
