// Rows from CSV, a chunk at a time. A bad row costs that row alone, and is known by its line.
import { decimalMarkOf } from '../../values/number.ts';
import type { Value, ValueObject } from '../../values/value.ts';
import { setField } from '../../values/value.ts';
import { detectCsvDialect } from '../text/csv-dialect.ts';
import { excerpt } from '../text/excerpt.ts';
import { cellValue, type NumberStyle } from './cells.ts';
import { ColumnTypeCheck } from './column-type-check.ts';
import {
  checkRowLength,
  type NumberedRow,
  type Reporter,
  type RowParser,
  unreadable,
} from './row-parser.ts';

interface Cells {
  /** Trimmed. */
  readonly cells: string[];
  /** Where the next row starts. */
  readonly end: number;
  readonly lines: number;
}

export class CsvRows implements RowParser {
  readonly #reporter: Reporter;
  readonly #separator: string;
  readonly #style: NumberStyle;
  readonly #typeCheck = new ColumnTypeCheck();
  #titleCharacters: number;
  #header: readonly string[] | undefined;
  #names: readonly string[] = [];
  /** Copying an object of the final shape is quicker than growing one field by field. */
  #blank: ValueObject = {};
  #rest = '';
  #line: number;
  /** The position of the next quote in the text that is being parsed. */
  #nextQuote = -1;

  /** `sample` is the start of the text, which must then be fed too. */
  constructor(sample: string, locale: string | undefined, reporter: Reporter) {
    const { separator, headerOffset, headerLine, decimalMark } = detectCsvDialect(sample);
    const mark = decimalMarkOf(locale) ?? decimalMark;
    this.#reporter = reporter;
    this.#separator = separator;
    this.#titleCharacters = headerOffset;
    this.#line = headerLine;
    this.#style = {
      mark,
      trustsDot: mark ? mark === '.' : separator !== ';',
      onAmbiguous: (cell, number) =>
        reporter.warning(
          this.#line,
          `${cell} was read as ${number}. If the file is not in English, give --locale.`,
        ),
    };
  }

  feed(chunk: string, isLast: boolean): NumberedRow[] {
    const text = this.#rest + chunk.slice(this.#titleCharacters) + (isLast ? '\n' : '');
    this.#titleCharacters = 0;
    this.#nextQuote = -1;

    const rows: NumberedRow[] = [];
    let at = 0;
    for (let next = this.#split(text, at); next; next = this.#split(text, at)) {
      const data = this.#rowOf(next.cells);
      if (data) rows.push({ line: this.#line, data });
      this.#line += next.lines;
      at = next.end;
    }

    this.#rest = text.slice(at);
    checkRowLength(this.#rest, this.#line);
    if (isLast && this.#rest !== '') {
      throw unreadable(
        this.#line,
        'A quote in this row is never closed. Close it, or write it as "".',
      );
    }
    if (isLast) this.#typeCheck.report(this.#names, this.#reporter);
    return rows;
  }

  /** Nothing if the row is not all there yet. */
  #split(text: string, start: number): Cells | undefined {
    let lineEnd = text.indexOf('\n', start);
    if (lineEnd < 0) return undefined;

    if (this.#nextQuote < start) this.#nextQuote = indexOrEnd(text, '"', start);
    if (this.#nextQuote > lineEnd) {
      return {
        cells: cut(text.slice(start, lineEnd), this.#separator),
        end: lineEnd + 1,
        lines: 1,
      };
    }

    const cells: string[] = [];
    let lines = 1;
    for (let at = start; at <= lineEnd; at++) {
      while (text[at] === ' ') at++;

      let quoted = '';
      if (text[at] === '"') {
        const close = closingQuote(text, at);
        if (close < 0) return undefined;

        quoted = text.slice(at + 1, close).replaceAll('""', '"');
        at = close + 1;
        if (close > lineEnd) lines += quoted.split('\n').length - 1;
        lineEnd = text.indexOf('\n', at);
        if (lineEnd < 0) return undefined;
      }

      const length = text.slice(at, lineEnd).indexOf(this.#separator);
      const end = length < 0 ? lineEnd : at + length;
      const after = text.slice(at, end);
      if (quoted.includes('\n') && after.trim() !== '') {
        throw unreadable(
          this.#line,
          'A quote in this row is closed only in a later row. Close it, or write it as "".',
        );
      }
      cells.push((quoted + after).trim());
      at = end;
    }
    return { cells, end: lineEnd + 1, lines };
  }

  #rowOf(cells: readonly string[]): ValueObject | undefined {
    const width = cells.findLastIndex((cell) => cell !== '') + 1;
    if (width === 0) return undefined;

    const header = this.#header;
    if (!header) {
      this.#header = cells.slice(0, width);
      this.#names = namesOf(this.#header);
      this.#blank = Object.fromEntries(this.#names.map((name) => [name, null]));
      return undefined;
    }
    // Files that were joined end to end repeat their header.
    if (header.length > 1 && header.every((name, index) => name === cells[index])) return undefined;

    if (width > header.length || cells.length < header.length) {
      const count = width > header.length ? width : cells.length;
      const misfit = `${excerpt(cells.join(this.#separator))} has ${count} cell${count === 1 ? '' : 's'}, but the header has ${header.length}.`;
      if (count === 1 || count > header.length) {
        this.#reporter.skipped(
          this.#line,
          count > 1 ? `${misfit} A cell may lack its quotes.` : misfit,
        );
        return undefined;
      }
      this.#reporter.warning(this.#line, `${misfit} The rest are NULL.`);
    }

    const data: Record<string, Value> = { ...this.#blank };
    let index = 0;
    for (const name of this.#names) {
      const value = cellValue(cells[index] ?? '', this.#style);
      this.#typeCheck.count(index, value, this.#line);
      setField(data, name, value);
      index++;
    }
    return data;
  }
}

function indexOrEnd(text: string, part: string, from: number): number {
  const at = text.indexOf(part, from);
  return at < 0 ? text.length : at;
}

/** Quicker than `split`, which leaves V8's compiled code. */
function cut(line: string, separator: string): string[] {
  const cells: string[] = [];
  for (let at = 0; at <= line.length; ) {
    const end = indexOrEnd(line, separator, at);
    cells.push(line.slice(at, end).trim());
    at = end + separator.length;
  }
  return cells;
}

function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}

function namesOf(header: readonly string[]): string[] {
  const taken = new Set<string>();
  return header.map((cell, index) => {
    const stem = cell.replace(/\s+/g, ' ').normalize() || `column${index + 1}`;
    let name = stem;
    for (let copy = 2; taken.has(name); copy++) name = `${stem}_${copy}`;
    taken.add(name);
    return name;
  });
}
