// Parses SQL, and explains what is wrong where it does not parse.

import { SyntaxMistake } from '../../runtime/errors.ts';
import { required } from '../../runtime/invariant.ts';
import { SQL_MAX_CHARACTERS } from '../limits.ts';
import { nearMisses } from '../suggestions.ts';
import { EOF, type IToken, type TokenType, tokenMatcher } from './chevrotain.ts';
import { SelectGrammar } from './select-grammar.ts';
import { KEYWORDS, lexer, T } from './tokens.ts';
import type { Select } from './tree.ts';

const SET_OPERATION = 'is not supported. Run each SELECT as a query of its own.';

/** Standard SQL that this dialect lacks, by the word that gives it away. */
const UNSUPPORTED = new Map([
  ['UNION', `UNION ${SET_OPERATION}`],
  ['EXCEPT', `EXCEPT ${SET_OPERATION}`],
  ['INTERSECT', `INTERSECT ${SET_OPERATION}`],
  ['RIGHT', 'RIGHT JOIN is not supported. Swap the two sides and write LEFT JOIN.'],
  ['FULL', 'FULL JOIN is not supported. Write a LEFT JOIN in each direction.'],
  ['NATURAL', 'Streams have no schema for NATURAL JOIN to match. Write JOIN ... USING (column).'],
  ['WITH', 'WITH is not supported. Put the subquery in FROM.'],
  ['OFFSET', 'OFFSET is not supported. Raise the LIMIT instead.'],
  ['OVER', 'OVER is not supported. Put a window on the stream, as in FROM s [RANGE 5m].'],
  ['SELECT', 'A subquery can stand only in FROM. Join it there.'],
]);

const EXPECTATIONS_MAX_SHOWN = 6;

let grammar: SelectGrammar | undefined;

export function parse(sql: string): Select {
  if (sql.length > SQL_MAX_CHARACTERS) {
    throw new SyntaxMistake(
      `The query is longer than ${SQL_MAX_CHARACTERS} characters. Shorten it.`,
      SQL_MAX_CHARACTERS,
    );
  }

  const { tokens, errors } = lexer.tokenize(sql);
  if (errors[0]) throw strayCharacter(sql, errors[0].offset);

  for (const [index, token] of tokens.entries()) {
    // After a dot, even a reserved word can only be a name.
    if (tokens[index - 1]?.tokenType === T.Dot && KEYWORDS.includes(token.tokenType)) {
      Object.assign(token, { tokenType: T.Name, tokenTypeIdx: T.Name.tokenTypeIdx });
    }
  }

  const outcome = attempt(sql, tokens);
  if (typeof outcome !== 'number') return outcome;
  throw diagnose(sql, tokens, outcome);
}

/** The query, or else the index of the first token that does not fit. */
function attempt(sql: string, tokens: IToken[]): Select | number {
  grammar ??= new SelectGrammar();
  grammar.input = tokens;
  const select = grammar.statement(sql);

  const [error] = grammar.errors;
  if (!error) return select;
  return error.token.tokenType === EOF ? tokens.length : tokens.indexOf(error.token);
}

function strayCharacter(sql: string, offset: number): SyntaxMistake {
  const [character = ''] = sql.slice(offset);
  if (`'"\``.includes(character)) {
    return new SyntaxMistake(`This ${character} is never closed.`, offset);
  }

  const hint = '‘’“”'.includes(character)
    ? `Use straight quotes: 'text' and "column".`
    : `Text goes in single quotes, and an unusual column name in double quotes.`;
  return new SyntaxMistake(`Unexpected ${JSON.stringify(character)}. ${hint}`, offset);
}

/** How many tokens parse once the one at `index` is replaced. */
function reachWith(sql: string, tokens: IToken[], index: number, type: TokenType): number {
  const image = type === T.Duration ? '1s' : '1';
  const tokenTypeIdx = required(type.tokenTypeIdx, 'the index of a token type');
  const token = { image, startOffset: 0, tokenType: type, tokenTypeIdx };
  try {
    const outcome = attempt(sql, tokens.toSpliced(index, 1, token));
    return typeof outcome === 'number' ? outcome : Number.POSITIVE_INFINITY;
  } catch (error) {
    if (error instanceof SyntaxMistake) return index + 1;
    throw error;
  }
}

function diagnose(sql: string, tokens: IToken[], index: number): SyntaxMistake {
  // A misspelt keyword often passes for an alias, so that the parser trips a token later.
  for (const suspect of [index, index - 1, index - 2]) {
    const word = tokens[suspect];
    if (!word) continue;

    const unsupported = UNSUPPORTED.get(word.image.toUpperCase());
    const isSubquery = suspect === index && tokens[index - 1]?.tokenType === T.Open;
    if (unsupported && suspect >= index - 1 && (word.tokenType !== T.Select || isSubquery)) {
      return new SyntaxMistake(unsupported, word.startOffset);
    }
    if (!tokenMatcher(word, T.Name)) continue;

    const meant = nearMisses(word.image, KEYWORDS, ({ name }) => name).find(
      (keyword) => reachWith(sql, tokens, suspect, keyword) > index,
    );
    if (meant) {
      const message = `Unexpected ${word.image}. Did you mean ${meant.name}?`;
      return new SyntaxMistake(message, word.startOffset);
    }
  }

  const token = tokens[index];
  const found = token ? `Unexpected ${token.image.slice(0, 40)}.` : 'The query ends too soon.';
  return new SyntaxMistake(
    `${found} ${expectation(sql, tokens, index)}`.trimEnd(),
    token?.startOffset ?? sql.trimEnd().length,
  );
}

function expectation(sql: string, tokens: IToken[], index: number): string {
  const prefix = tokens.slice(0, index);
  const fits = (type: TokenType): boolean => reachWith(sql, prefix, index, type) > index;
  const type = tokens[index]?.tokenType;
  const isReserved = type !== undefined && KEYWORDS.includes(type) && !type.CATEGORIES?.length;
  const quoting =
    isReserved && fits(T.Quoted) ? ' To use it as a name, put it in double quotes.' : '';

  if (fits(T.Null) && fits(T.Numeral)) return `Expected an expression.${quoting}`;
  if (fits(T.Duration)) return 'Expected a duration such as 5m.';
  if (fits(T.Arrow)) return 'Each argument has a name, as in spread => 5.';

  const closers = [T.From, T.Close, T.Then, T.On, T.When].filter(fits);
  if (closers[0] === T.When && fits(T.End)) closers.push(T.Else, T.End);
  if (closers.length === 0 && fits(T.Semicolon)) {
    return `Expected the next clause or the end of the query.${quoting}`;
  }

  const openers = fits(T.Quoted) ? [T.Name] : [T.Numeral, T.Open, T.CloseBracket, ...KEYWORDS];
  const expected = closers.length > 0 ? closers : openers.filter(fits);
  const labels = expected.slice(0, EXPECTATIONS_MAX_SHOWN).map(({ LABEL }) => LABEL);
  return labels.length > 0 ? `Expected ${labels.join(' or ')}.${quoting}` : '';
}
