// How a CSV file was saved, told from its first lines: separator, title rows and decimal mark.
import { type DecimalMark, provenMarkOf } from '../../values/number.ts';

export interface CsvDialect {
  readonly separator: string;
  /** Where in the text the header starts: after any `sep=` line, title and blank rows. */
  readonly headerOffset: number;
  /** The header's line, counting from 1. */
  readonly headerLine: number;
  /** The mark that the first rows' numbers prove, if they prove one and only one. */
  readonly decimalMark?: DecimalMark;
}

/** How much of a file `detectCsvDialect` looks at. Less will do, such as a stream's first lines. */
export const CSV_SAMPLE_CHARACTERS = 16 * 1024;

/** Commas come last, because they also stand in prose and in numbers. */
const SEPARATORS = ['\t', ';', '|', ','];

interface Row {
  readonly offset: number;
  readonly cells: readonly string[];
  /** Up to the last cell that is not blank, since spreadsheets pad a title with separators. */
  readonly width: number;
  /** A space follows a separator. */
  readonly isProse: boolean;
}

export function detectCsvDialect(text: string): CsvDialect {
  const sample = text.slice(0, CSV_SAMPLE_CHARACTERS);
  const declared = /^"?sep=([^\r\n])"?[,;\t]*(?:\r\n?|\n)/i.exec(sample);

  const candidates = (declared?.[1] ? [declared[1]] : SEPARATORS).map((separator) => {
    const rows = splitRows(sample, declared?.[0].length ?? 0, separator);
    return { separator, ...tableIn(rows) };
  });
  const { separator, rows } = candidates.reduce((best, next) =>
    next.fit > best.fit ? next : best,
  );

  const headerOffset = rows[0]?.offset ?? sample.length;
  const headerLine = sample.slice(0, headerOffset).split(/\r\n?|\n/).length;
  const decimalMark = markProvenBy(rows.slice(1).flatMap(({ cells }) => cells));
  return { separator, headerOffset, headerLine, ...(decimalMark && { decimalMark }) };
}

export function markProvenBy(cells: readonly string[]): DecimalMark | undefined {
  const marks = new Set(cells.map(provenMarkOf));
  if (marks.has('.') === marks.has(',')) return undefined;
  return marks.has('.') ? '.' : ',';
}

/** The rows from the header on, and how many of them have the usual number of cells. */
function tableIn(rows: readonly Row[]): { rows: readonly Row[]; fit: number } {
  const width = commonest(rows.map((row) => row.width).filter((cells) => cells > 1));
  const start = rows.findIndex((row, index) => row.width >= width && !isTitle(rows, index));
  const table = rows.slice(Math.max(0, start));
  const header = table[0]?.cells ?? [];
  const fit = table.filter(({ cells }) => cells.length === header.length).length;

  // One column whose cells hold the odd comma, decimal or otherwise, is still one column.
  const isOneColumn =
    width === 0 || (start > 0 && (fit * 2 <= table.length || header.every(isFigure)));
  return isOneColumn ? { rows, fit: 0 } : { rows: table, fit };
}

/** A row as wide as the header below it: a comment, prose with commas, or merged headings. */
function isTitle(rows: readonly Row[], index: number): boolean {
  const [row, header, data] = rows.slice(index, index + 3);
  if (row?.cells[0]?.startsWith('# ') && !header?.cells.some(isFigure)) return true;
  if (!row || !header) return false;

  const hasGaps = ({ cells, width }: Row): boolean => cells.slice(1, width).includes('');
  const standsOut = (row.isProse && !header.isProse) || (hasGaps(row) && !hasGaps(header));
  return standsOut && !header.cells.some(isFigure) && data?.cells.some(isFigure) === true;
}

function isFigure(cell: string): boolean {
  return /^\P{L}*\d\P{L}*$/u.test(cell);
}

/** The larger wins a tie. Zero if there are none. */
function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);

  return [...counts].sort(([a, aCount], [b, bCount]) => bCount - aCount || b - a)[0]?.[0] ?? 0;
}

/** Leaves out blank rows. It never fails, since it is also tried with the wrong separators. */
function splitRows(sample: string, start: number, separator: string): Row[] {
  const mark = `\\u${separator.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const cell = new RegExp(
    `(?: *"((?:[^"]|"")*)" *|([^${mark}\\r\\n]*))(${mark}|\\r\\n?|\\n|$)`,
    'y',
  );
  const rows: Row[] = [];

  for (let offset = start; offset < sample.length; offset = cell.lastIndex) {
    const cells: string[] = [];
    cell.lastIndex = offset;

    for (let end: string | undefined = separator; end === separator; ) {
      const [, quoted, bare, next] = cell.exec(sample) ?? [];
      cells.push((quoted ?? bare ?? '').trim());
      end = next;
    }

    const width = cells.findLastIndex((text) => text !== '') + 1;
    const isProse = sample.slice(offset, cell.lastIndex).includes(`${separator} `);
    if (width > 0) rows.push({ offset, cells, width, isProse });
  }
  return rows;
}
