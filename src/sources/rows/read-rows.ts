// Reads CSV, JSON Lines or a JSON array from a stream of bytes, telling which it is by its start.
import { CSV_SAMPLE_CHARACTERS } from '../text/csv-dialect.ts';
import type { DecodeOptions } from '../text/decode.ts';
import { CsvRows } from './csv-rows.ts';
import { JsonLines, JsonSequence } from './json-rows.ts';
import { type NumberedRow, type Reporter, type RowParser, unreadable } from './row-parser.ts';
import { textChunks } from './text-chunks.ts';

export interface RowFormat extends DecodeOptions {
  readonly locale?: string;
  /** The bytes come as things happen, so no row may wait for later ones. */
  readonly isLive?: boolean;
  /** A row that is longer as JSON is skipped. */
  readonly rowMaxCharacters?: number;
}

/** Yields batches, none of them empty. */
export async function* readRows(
  bytes: AsyncIterable<Uint8Array>,
  format: RowFormat,
  reporter: Reporter,
): AsyncGenerator<NumberedRow[]> {
  const warned = new Set<string>();
  const warnOnce = (message: string): void => {
    if (!warned.has(message)) reporter.warning(undefined, message);
    warned.add(message);
  };

  let parser: RowParser | undefined;
  let sample = '';
  for await (const text of textChunks(bytes, format, warnOnce)) {
    sample += text;
    if (!parser && !isEnough(sample, format)) continue;

    parser ??= parserOf(sample, format, reporter);
    const rows = fitting(parser.feed(sample, false), format, reporter);
    sample = '';
    if (rows.length > 0) yield rows;
  }

  parser ??= parserOf(sample, format, reporter);
  const rows = fitting(parser.feed(sample, true), format, reporter);
  if (rows.length > 0) yield rows;
}

function fitting(
  rows: NumberedRow[],
  { rowMaxCharacters }: RowFormat,
  reporter: Reporter,
): NumberedRow[] {
  if (rowMaxCharacters === undefined) return rows;

  return rows.filter(({ line, data }) => {
    const fits = JSON.stringify(data).length <= rowMaxCharacters;
    if (!fits) reporter.skipped(line, `The row is larger than ${rowMaxCharacters / 1024}KB.`);
    return fits;
  });
}

function isEnough(sample: string, { isLive }: RowFormat): boolean {
  if (sample.length >= CSV_SAMPLE_CHARACTERS) return true;
  return isLive === true && /^\s*(?:\{.*|\S.*\n.+)\n/.test(sample);
}

function parserOf(sample: string, { locale }: RowFormat, reporter: Reporter): RowParser {
  const start = sample.trimStart();
  if (/^<(?:[!?]|html)/i.test(start)) {
    throw unreadable(1, 'This is HTML or XML. Give the address of a CSV or JSON file itself.');
  }

  const preamble = /^\s*\{.*?"features"\s*:\s*(?=\[)/s.exec(sample)?.[0];
  if (preamble?.includes('"FeatureCollection"')) return new JsonSequence(reporter, preamble);
  if (/^(?:\[\s*(?:[[\]{"\d]|$)|\{(?:.*[,[{])?\s*\n(?!\s*\{\s*"))/.test(start))
    return new JsonSequence(reporter);

  // A first line that is cut short or is a banner does not make the rest CSV.
  const isLines = start.startsWith('{') || /^.*\n\{\s*"/.test(start);
  return isLines ? new JsonLines(reporter) : new CsvRows(sample, locale, reporter);
}
