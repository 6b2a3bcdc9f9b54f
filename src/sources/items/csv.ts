// The item `csv:`, on files as spreadsheets save them.
import { parse } from 'csv-parse/sync';
import type { ItemOf } from '../../cq/watch/item.ts';
import { messageOf } from '../../runtime/errors.ts';
import { decimalMarkOf } from '../../values/number.ts';
import { collapseSpace } from '../markup/tree.ts';
import { type CsvDialect, detectCsvDialect, markProvenBy } from '../text/csv-dialect.ts';
import { excerpt } from '../text/excerpt.ts';
import { oncePerDocument, type SourceDocument } from './document.ts';
import { type ItemResult, listOf, type MarkHint } from './item-result.ts';

interface Table extends CsvDialect {
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

const tableOf = oncePerDocument((document): Table => {
  if (document.format !== 'other' && /^\s*</.test(document.text)) {
    throw new Error(`The body is not CSV. ${document.describe()}`);
  }

  const dialect = detectCsvDialect(document.text);
  const [header = [], ...rows] = parseRecords(document.text, dialect);

  // Its cells would be read under the wrong names.
  const overlong = rows.find((row) => row.slice(header.length).some((cell) => cell !== ''));
  if (overlong) {
    const row = excerpt(overlong.join(dialect.separator));
    throw new Error(
      `The CSV row ${row} has more cells than the header. A cell may lack its quotes.`,
    );
  }
  return { ...dialect, header, rows };
});

function parseRecords(
  text: string,
  { separator, headerOffset, headerLine }: CsvDialect,
): string[][] {
  // Blank lines in place of the title keep the line numbers in messages true.
  const table = '\n'.repeat(headerLine - 1) + text.slice(headerOffset);
  try {
    const options = { relax_column_count: true, relax_quotes: true, ltrim: separator !== '\t' };
    return parse(table, { delimiter: separator, record_delimiter: '\n', ...options })
      .map((row) => row.map((cell) => cell.trim()))
      .filter((row) => row.some((cell) => cell !== ''));
  } catch (error) {
    throw new Error(`The body is not valid CSV. ${messageOf(error).slice(0, 200)}.`);
  }
}

export function readCsv(document: SourceDocument, { column, where }: ItemOf<'csv'>): ItemResult {
  const table = tableOf(document);
  if (table.header.length === 0) return { missing: document.describe() };

  const names = where ? [column, where.column] : [column];
  const [wanted = -1, key] = names.map((name) => columnIndex(table.header, name));
  if (wanted < 0 || key === -1) {
    const name = names[wanted < 0 ? 0 : 1];
    return { missing: `There is no column "${name}". The columns are ${listOf(table.header)}.` };
  }

  const cellsOf = (index: number): string[] => table.rows.map((row) => row[index] ?? '');
  const cells = cellsOf(wanted);
  const keyCells = key === undefined ? [] : cellsOf(key);
  const chosen = where && indexesOf(keyCells, where.value);
  if (where && chosen?.length === 0) {
    const keys = listOf(keyCells) || 'no values';
    return { missing: `No row has ${where.column}=${where.value}. That column has ${keys}.` };
  }

  const matches = chosen?.map((index) => cells[index] ?? '') ?? cells;
  if (matches.every((cell) => cell === '')) {
    return { missing: `The column "${column}" is blank${where ? ' in that row' : ''}.` };
  }
  if (matches.length > 1) return { matches };

  const proven = markProvenBy(cells) ?? table.decimalMark ?? decimalMarkOf(document.language);
  return proven
    ? { matches, decimalMark: proven }
    : { matches, ...usualMark(table, matches.join()) };
}

/** Spreadsheets separate with semicolons where the comma is the decimal mark, but others do too. */
function usualMark({ separator }: Table, cell: string): MarkHint {
  if (separator === ';') return { decimalMark: ',', isMarkGuessed: !cell.includes(',') };
  return separator === ',' && !cell.includes(',') ? { decimalMark: '.' } : {};
}

function columnIndex(header: readonly string[], name: string): number {
  const [index = -1, ...others] = indexesOf(header, name);
  if (others.length > 0) throw new Error(`The CSV has more than one column named "${name}".`);
  return index;
}

/** The exact matches or, if there are none, those that differ only in letter case and spacing. */
function indexesOf(texts: readonly string[], wanted: string): number[] {
  const exact = texts.flatMap((text, index) => (text === wanted ? [index] : []));
  if (exact.length > 0) return exact;

  const fold = (text: string): string => collapseSpace(text).normalize().toUpperCase();
  const folded = fold(wanted);
  return texts.flatMap((text, index) => (fold(text) === folded ? [index] : []));
}
