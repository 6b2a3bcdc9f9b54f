// Writes result rows as JSON Lines, CSV or a table.
import { required } from '../../../src/runtime/invariant.ts';
import type { Value, ValueObject } from '../../../src/values/value.ts';
import { asText } from '../../../src/values/value.ts';
import { paint, printable } from '../../terminal/output.ts';
import { CELL_MAX_CHARACTERS, TABLE_PAGE_ROWS } from '../limits.ts';

export type FormatName = 'table' | 'jsonl' | 'csv';

/** Returns the text to print. Rows may be held back until a call that says `flush`. */
type Format = (rows: readonly ValueObject[], flush: boolean) => string;

/** Without `columns`, the rows tell which there are. */
export function formatOf(
  name: FormatName,
  columns: readonly string[] | undefined,
  warn: (message: string) => void,
): Format {
  if (name === 'jsonl') return (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
  return paged(name === 'csv' ? csv(columns, warn) : table(columns));
}

type Page = (rows: readonly ValueObject[]) => string;

function paged(write: Page): Format {
  let held: readonly ValueObject[] = [];
  return (rows, flush) => {
    const page = held.concat(rows);
    const isDue = flush || page.length >= TABLE_PAGE_ROWS;
    held = isDue ? [] : page;
    return isDue ? write(page) : '';
  };
}

function columnsOf(rows: readonly ValueObject[], known: readonly string[]): string[] {
  return [...new Set([...known, ...rows.flatMap(Object.keys)])];
}

const cellOf = (row: ValueObject, name: string): Value =>
  Object.hasOwn(row, name) ? (row[name] ?? null) : null;

function csv(declared: readonly string[] | undefined, warn: (message: string) => void): Page {
  let header: readonly string[] = [];
  let hasWarned = false;
  const lineOf = (values: readonly Value[]): string => `${values.map(csvCell).join(',')}\n`;

  return (rows) => {
    const columns = declared ?? columnsOf(rows, header);
    const isFirst = header.length === 0 && columns.length > 0;
    if (isFirst) header = columns;

    if (columns.length > header.length && !hasWarned) {
      hasWarned = true;
      warn(
        `The column ${columns[header.length]} came after the CSV header was written, so it is left out. Select it by name.`,
      );
    }
    const lines = rows.map((row) => lineOf(header.map((name) => cellOf(row, name))));
    return (isFirst ? lineOf(header) : '') + lines.join('');
  };
}

/** A spreadsheet would run text that starts like a formula. A lone sign, as in `_op`, is none. */
function csvCell(value: Value): string {
  const text = asText(value) ?? '';
  const isFormula = typeof value === 'string' && /^(?:\s*[=+\-@＝＋－＠].|[\t\r])/s.test(text);
  const safe = isFormula ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** The heading is printed again only when the columns change or widen. */
function table(declared: readonly string[] | undefined): Page {
  let columns = declared ?? [];
  let widths: number[] = [];

  return (rows) => {
    if (rows.length === 0) return '';
    columns = declared ?? columnsOf(rows, columns);

    const before = widths.join();
    const cells = rows.map((row) => columns.map((name) => tableCell(cellOf(row, name))));
    widths = columns.map((name, index) =>
      cells.reduce(
        (width, line) => Math.max(width, line[index]?.length ?? 0),
        widths[index] ?? name.length,
      ),
    );

    const isNumeric = columns.map((name) => rows.some((row) => typeof row[name] === 'number'));
    const lineOf = (texts: readonly string[]): string =>
      texts
        .map((text, index) => {
          const width = required(widths[index], 'the width of a column');
          return isNumeric[index] ? text.padStart(width) : text.padEnd(width);
        })
        .join('  ')
        .trimEnd();
    const heading = widths.join() === before ? [] : [paint('bold', lineOf(columns.map(printable)))];
    return `${[...heading, ...cells.map(lineOf)].join('\n')}\n`;
  };
}

function tableCell(value: Value): string {
  const text = printable(asText(value) ?? 'NULL');
  return text.length > CELL_MAX_CHARACTERS ? `${text.slice(0, CELL_MAX_CHARACTERS - 1)}…` : text;
}
