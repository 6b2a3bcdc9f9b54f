// Text functions. Positions count characters from 1, and patterns match in linear time.
import { RE2JS } from 're2js';
import { messageOf, SyntaxMistake } from '../../runtime/errors.ts';
import { compileRegex } from '../../values/regex.ts';
import type { Value } from '../../values/value.ts';
import { asText, isList } from '../../values/value.ts';
import { TEXT_MAX_CHARACTERS } from '../limits.ts';
import { MANY, type Scalar, textual, unary, variadic } from './scalar.ts';

function concatenate(parts: readonly string[], separator = ''): string | null {
  const length = parts.reduce((sum, part) => sum + part.length + separator.length, 0);
  return length - separator.length > TEXT_MAX_CHARACTERS ? null : parts.join(separator);
}

function slice(text: string, start: number, end?: number): string | null {
  return Number.isNaN(start + (end ?? 0)) ? null : [...text].slice(start, end).join('');
}

function trim(text: string, characters: string | undefined, sides: 'l' | 'r' | 'lr'): string {
  const isTrimmed = (character = ''): boolean =>
    characters === undefined ? character.trim() === '' : characters.includes(character);
  const all = [...text];
  const start = sides === 'r' ? 0 : all.findIndex((character) => !isTrimmed(character));
  const end = sides === 'l' ? all.length : all.findLastIndex((last) => !isTrimmed(last)) + 1;
  return start < 0 ? '' : all.slice(start, end).join('');
}

type Matcher = (text: string, extra: string | undefined) => Value;

/** A function of (text, pattern, extra) that compiles the pattern again only when it changes. */
function patterned(
  arity: readonly [number, number],
  compile: (pattern: string, extra: string | undefined) => Matcher,
): Scalar {
  return {
    arity,
    build(args, constants) {
      let compiled: { pattern: string; extra: string | undefined; match: Matcher } | undefined;
      const attempt = (pattern: string, extra: string | undefined): Matcher => {
        try {
          return compile(pattern, extra);
        } catch (error) {
          if (error instanceof SyntaxMistake) return () => null;
          throw error;
        }
      };

      return textual(...arity, (text = '', pattern = '', extra?: string) => {
        if (compiled?.pattern !== pattern || compiled.extra !== extra) {
          compiled = { pattern, extra, match: attempt(pattern, extra) };
        }
        return compiled.match(text, extra);
      }).build(args, constants);
    },
    check(constant, position) {
      try {
        if (position === 1 && typeof constant === 'string') compile(constant, undefined);
        return undefined;
      } catch (error) {
        return messageOf(error);
      }
    },
  };
}

function like(pattern: string, escaper: string | undefined): (text: string) => boolean {
  if (escaper === undefined && !pattern.includes('_')) return wildcards(pattern.split('%'));

  let source = '(?s)';
  let isEscaped = false;
  for (const character of pattern) {
    if (isEscaped || !`%_${escaper ?? ''}`.includes(character)) source += RE2JS.quote(character);
    else if (character !== escaper) source += character === '%' ? '.*' : '.';
    isEscaped = !isEscaped && character === escaper;
  }
  const regex = compileRegex(source);
  return (text) => regex.matcher(text).matches();
}

/** Pieces with anything between them: taking the first place for each is never wrong. */
function wildcards([first = '', ...middle]: string[]): (text: string) => boolean {
  const last = middle.pop();
  if (last === undefined) return (text) => text === first;

  return (text) => {
    let at = first.length;
    for (const piece of middle) {
      const found = text.indexOf(piece, at);
      if (found < 0) return false;
      at = found + piece.length;
    }
    return at + last.length <= text.length && text.startsWith(first) && text.endsWith(last);
  };
}

export const TEXT: Readonly<Record<string, Scalar>> = {
  '||': textual(2, 2, (...parts) => concatenate(parts)),
  concat: variadic(1, MANY, (values) => concatenate(values.map((value) => asText(value) ?? ''))),
  lower: textual(1, 1, (text) => text.toLowerCase()),
  upper: textual(1, 1, (text) => text.toUpperCase()),
  length: unary((value) => {
    if (isList(value)) return value.length;
    const text = asText(value);
    return text === null ? null : [...text].length;
  }),
  trim: textual(1, 2, (text, characters?: string) => trim(text, characters, 'lr')),
  ltrim: textual(1, 2, (text, characters?: string) => trim(text, characters, 'l')),
  rtrim: textual(1, 2, (text, characters?: string) => trim(text, characters, 'r')),
  substring: textual(2, 3, (text, from, count?: string) => {
    const start = Number(from) - 1;
    const end = count === undefined ? undefined : Math.max(0, start + Number(count));
    return slice(text, Math.max(0, start), end);
  }),
  left: textual(2, 2, (text, count) => slice(text, 0, Number(count))),
  right: textual(2, 2, (text, count) => (Number(count) === 0 ? '' : slice(text, -Number(count)))),
  replace: textual(3, 3, (text, from, to) => (from ? concatenate(text.split(from), to) : text)),
  split_part: textual(3, 3, (text, separator, position) => {
    const index = Number(position);
    return index ? (text.split(separator).at(index > 0 ? index - 1 : index) ?? '') : null;
  }),
  strpos: textual(2, 2, (text, part) =>
    text.includes(part) ? [...text.slice(0, text.indexOf(part))].length + 1 : 0,
  ),
  contains: textual(2, 2, (text, part) => text.includes(part)),
  starts_with: textual(2, 2, (text, part) => text.startsWith(part)),
  ends_with: textual(2, 2, (text, part) => text.endsWith(part)),
  like: patterned([2, 3], like),
  ilike: patterned([2, 3], (pattern, escaper) => {
    const matches = like(pattern.toLowerCase(), escaper?.toLowerCase());
    return (text) => matches(text.toLowerCase());
  }),
  regexp_matches: patterned([2, 2], (pattern) => {
    const regex = compileRegex(pattern);
    return (text) => regex.matcher(text).find();
  }),
  regexp_extract: patterned([2, 3], (pattern) => {
    const regex = compileRegex(pattern);
    return (text, position = '0') => {
      const group = Number(position);
      const matcher = regex.matcher(text);
      const exists = Number.isInteger(group) && group >= 0 && group <= regex.groupCount();
      return exists && matcher.find() ? matcher.group(group) : null;
    };
  }),
  'as text': unary(asText),
};
