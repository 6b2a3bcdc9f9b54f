// Rows from JSON: one object a line, or objects in an array or one after another.
import { required } from '../../runtime/invariant.ts';
import type { Value, ValueObject } from '../../values/value.ts';
import { isObject } from '../../values/value.ts';
import { VALUE_MAX_DEPTH } from '../limits.ts';
import { excerpt } from '../text/excerpt.ts';
import {
  checkRowLength,
  type NumberedRow,
  type Reporter,
  type RowParser,
  unreadable,
} from './row-parser.ts';

const HAS_ODD_NUMBER = /(?:^|[:,[])\s*-?(?:\d{16}|[\d.]+[eE]\+?\d{3}|NaN|Infinity)/;
const TEXT_OR_NUMBER = /"(?:[^"\\]|\\.)*"?|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|NaN|-?Infinity/gs;

/** The value, or else why the text is none. */
export function parseJson(text: string): { value: Value } | string {
  let value: Value;
  try {
    value = JSON.parse(HAS_ODD_NUMBER.test(text) ? text.replace(TEXT_OR_NUMBER, losslessly) : text);
  } catch {
    return `${excerpt(text)} is not valid JSON.`;
  }

  const isTooDeep = text.length > 2 * VALUE_MAX_DEPTH && exceeds(value, VALUE_MAX_DEPTH);
  return isTooDeep ? `The row nests more than ${VALUE_MAX_DEPTH} levels deep.` : { value };
}

/** The row, or else why the text is none. */
export function parseJsonRow(text: string): ValueObject | string {
  const parsed = parseJson(text);
  if (typeof parsed === 'string') return parsed;
  return isObject(parsed.value) ? parsed.value : `${excerpt(text)} is not a JSON object.`;
}

/** A 64-bit id would be rounded into another id, so it becomes text. Python's NaN becomes NULL. */
function losslessly(token: string): string {
  if (token.startsWith('"')) return token;
  if (!/\d/.test(token)) return 'null';

  const number = Number(token);
  const isKept = /^-?\d+$/.test(token) ? Number.isSafeInteger(number) : Number.isFinite(number);
  return isKept ? token : `"${token}"`;
}

function exceeds(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((member) => exceeds(member, levels - 1));
}

function gather(rows: NumberedRow[], line: number, text: string, reporter: Reporter): void {
  const data = parseJsonRow(text);
  if (typeof data === 'string') reporter.skipped(line, data);
  else rows.push({ line, data });
}

export class JsonLines implements RowParser {
  readonly #reporter: Reporter;
  #rest = '';
  #line = 0;

  constructor(reporter: Reporter) {
    this.#reporter = reporter;
  }

  feed(text: string, isLast: boolean): NumberedRow[] {
    const lines = (this.#rest + text).split('\n');
    this.#rest = isLast ? '' : required(lines.pop(), 'the last line');

    const rows: NumberedRow[] = [];
    for (const line of lines) {
      this.#line++;
      const trimmed = line.trim();
      if (trimmed !== '') gather(rows, this.#line, trimmed, this.#reporter);
    }
    checkRowLength(this.#rest, this.#line + 1);
    return rows;
  }
}

/** Finds where each value ends, and leaves the rest to JSON.parse. */
export class JsonSequence implements RowParser {
  readonly #reporter: Reporter;
  /** The value that is being read, as far as earlier chunks went. */
  #rest = '';
  #line = 1;
  #startLine = 1;
  #depth = 0;
  #isInArray = false;
  #isInText = false;
  #isEscaped = false;
  #skippedCharacters: number;
  readonly #isWrapped: boolean;
  #isOver = false;

  /** `preamble` is the text before an array that lies inside an object. Only that array is read. */
  constructor(reporter: Reporter, preamble = '') {
    this.#reporter = reporter;
    this.#line = preamble.split('\n').length;
    this.#skippedCharacters = preamble.length;
    this.#isWrapped = preamble !== '';
  }

  feed(chunk: string, isLast: boolean): NumberedRow[] {
    const text = chunk.slice(this.#skippedCharacters);
    this.#skippedCharacters = 0;

    const rows: NumberedRow[] = [];
    let start = this.#rest === '' ? -1 : 0;
    const finish = (end: number): void => {
      gather(rows, this.#startLine, this.#rest + text.slice(start, end), this.#reporter);
      this.#rest = '';
      start = -1;
    };

    for (let at = 0; at < text.length && !this.#isOver; at++) {
      const character = text.charAt(at);
      if (character === '\n') this.#line++;
      if (this.#isInText) {
        // No text spans lines, so one missing quote does not swallow the rows after it.
        this.#isInText = character !== '\n' && (this.#isEscaped || character !== '"');
        this.#isEscaped = !this.#isEscaped && character === '\\';
        continue;
      }

      if (this.#depth === 0 && this.#isBetweenValues(character)) {
        if (start >= 0) finish(at);
        continue;
      }
      if (start < 0) [start, this.#startLine] = [at, this.#line];

      if (character === '"') this.#isInText = true;
      else if (character === '{' || character === '[') this.#depth++;
      else if ((character === '}' || character === ']') && --this.#depth <= 0) {
        this.#depth = 0;
        finish(at + 1);
      }
    }

    if (start >= 0) this.#rest += text.slice(start);
    checkRowLength(this.#rest, this.#startLine);
    if (isLast && (this.#isInArray || this.#rest !== '')) {
      const line = this.#rest === '' ? this.#line : this.#startLine;
      throw unreadable(
        line,
        'The JSON ends before all its brackets are closed. The file may be cut short.',
      );
    }
    return rows;
  }

  #isBetweenValues(character: string): boolean {
    if (character !== (this.#isInArray ? ']' : '[')) return ' \t\n,'.includes(character);
    this.#isOver = this.#isWrapped && this.#isInArray;
    this.#isInArray = !this.#isInArray;
    return true;
  }
}
