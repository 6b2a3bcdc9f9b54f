// From a response to readings: one decoding and one parse serve all of its extractions.
import { type Item, parseItem } from '../../cq/watch/item.ts';
import type { Extraction, Reading } from '../../cq/watch/reading.ts';
import { type Clock, systemClock } from '../../runtime/clock.ts';
import { messageOf } from '../../runtime/errors.ts';
import { decimalMarkOf, readNumberWith } from '../../values/number.ts';
import type { Value } from '../../values/value.ts';
import type { SourceResponse } from '../fetcher.ts';
import { readCss } from '../items/css.ts';
import { readCsv } from '../items/csv.ts';
import { SourceDocument } from '../items/document.ts';
import { readFeed } from '../items/feed.ts';
import { type ItemResult, listOf, type MarkHint, memoized } from '../items/item-result.ts';
import { readJson } from '../items/json.ts';
import { readMetric } from '../items/metric.ts';
import { readRegex, withoutNoise } from '../items/regex.ts';
import { readXpath } from '../items/xpath.ts';
import { VALUE_MAX_BYTES, VALUE_MAX_DEPTH } from '../limits.ts';
import { visibleText } from '../markup/tree.ts';
import { spendOnText } from '../step-budget.ts';
import { excerpt } from '../text/excerpt.ts';

export const itemOf = memoized(parseItem);

const DAY_MS = 24 * 60 * 60_000;

export class ResponseReader {
  readonly #response: SourceResponse;
  readonly #clock: Clock;
  readonly #documents = new Map<string | undefined, SourceDocument>();

  constructor(response: SourceResponse, clock: Clock = systemClock) {
    this.#response = response;
    this.#clock = clock;
  }

  /** Never throws. */
  read(extraction: Extraction): Reading {
    try {
      const item = itemOf(extraction.item);
      const result = this.#find(item, extraction);
      if ('missing' in result)
        return { kind: 'empty', reason: this.#advise(result.missing, extraction) };

      const found = result.matches.length === 1 ? (result.matches[0] ?? null) : result.matches;
      checkNesting(found, 0);
      const value = item.kind === 'feed' ? found : withoutNoise(found, extraction.ignore ?? []);
      if (value === '' && found !== '') {
        return { kind: 'empty', reason: 'Nothing is left once the ignore patterns are applied.' };
      }
      return readingOf(value, extraction, result, this.#documents.get(extraction.charset));
    } catch (error) {
      // The parsers recurse, so a nesting that no check caught ends as a full stack.
      const isTooDeep = /call stack|recursion limit/i.test(messageOf(error));
      const reason = isTooDeep ? 'The document nests too deeply to be read.' : messageOf(error);
      return { kind: 'failed', reason: this.#advise(reason, extraction) };
    }
  }

  /** A wrong encoding may be why nothing was read. */
  #advise(reason: string, { item, charset }: Extraction): string {
    const advice = charsetAdvice(this.#documents.get(charset), reason + item);
    return advice ? `${reason} ${advice}` : reason;
  }

  #find(item: Item, { charset, ignore = [] }: Extraction): ItemResult {
    const { status, latencyMs, headers, certificateExpiresAt } = this.#response;

    switch (item.kind) {
      case 'status':
        return { matches: [status] };
      case 'latency':
        return { matches: [Math.round(latencyMs * 10) / 10] };
      case 'cert-days':
        if (certificateExpiresAt === undefined)
          throw new Error('cert-days needs an https:// source.');
        return { matches: [Math.floor((certificateExpiresAt - this.#clock.now()) / DAY_MS)] };
      case 'header':
        return readHeader(headers, item.name);
      case 'text':
        return readText(this.#document(charset));
      case 'css':
        return readCss(this.#document(charset), item);
      case 'xpath':
        return readXpath(this.#document(charset), item.path);
      case 'json':
        return readJson(this.#document(charset), item.path);
      case 'regex':
        return readRegex(this.#document(charset), item.pattern);
      case 'csv':
        return readCsv(this.#document(charset), item);
      case 'feed':
        return readFeed(this.#document(charset), ignore);
      case 'metric':
        return readMetric(this.#document(charset), item);
    }
  }

  #document(charset: string | undefined): SourceDocument {
    const document = this.#documents.get(charset) ?? new SourceDocument(this.#response, charset);
    this.#documents.set(charset, document);
    return document;
  }
}

function readHeader(headers: SourceResponse['headers'], name: string): ItemResult {
  const value = Object.hasOwn(headers, name) ? headers[name] : undefined;
  if (value !== undefined) return { matches: [value] };

  return {
    missing: `There is no header ${name}. There are ${listOf(Object.keys(headers)) || 'none'}.`,
  };
}

function readText(document: SourceDocument): ItemResult {
  const text =
    document.format === 'html' ? visibleText(document.tree, false) : document.text.trim();
  return text === '' ? { missing: document.describe() } : { matches: [text] };
}

function checkNesting(value: Value, depth: number): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth >= VALUE_MAX_DEPTH) {
    throw new Error(
      `The value nests more than ${VALUE_MAX_DEPTH} levels deep. Select a part of it.`,
    );
  }
  for (const member of Object.values(value)) checkNesting(member, depth + 1);
}

function readingOf(
  value: Value,
  { locale }: Extraction,
  hint: MarkHint,
  document: SourceDocument | undefined,
): Reading {
  if (typeof value === 'number') return { kind: 'value', value, number: value };

  const json = JSON.stringify(value);
  spendOnText(json);
  if (Buffer.byteLength(json) > VALUE_MAX_BYTES) {
    throw new Error('The value is larger than 1 MB. Use an item that selects less of the source.');
  }

  const { number, doubt } =
    typeof value === 'string'
      ? amountIn(value, locale, hint, document)
      : { number: null, doubt: undefined };
  const warning = [doubt, charsetAdvice(document, json)].filter(Boolean).join(' ');
  return { kind: 'value', value, number, ...(warning && { warning }) };
}

function amountIn(
  text: string,
  locale: string | undefined,
  { decimalMark, isMarkGuessed }: MarkHint,
  document: SourceDocument | undefined,
): { number: number | null; doubt?: string } {
  const english = readNumberWith(text, undefined);
  if (!english.ambiguous) return english;

  const asked = decimalMarkOf(locale);
  const mark = asked ?? decimalMark ?? decimalMarkOf(document?.language);
  const { number } = readNumberWith(text, mark);
  if (asked || (mark && !isMarkGuessed)) return { number };

  const advice = 'Say how the source writes numbers with --locale, such as en or de.';
  return {
    number,
    doubt: `The number in ${excerpt(text)} has two readings, and was read as ${number}. ${advice}`,
  };
}

function charsetAdvice(document: SourceDocument | undefined, text: string): string | undefined {
  if (document?.isCharsetGuessed && /\P{ASCII}/u.test(text)) {
    return 'The source is not UTF-8 and was read as windows-1252. If that is wrong, use --charset.';
  }
  return text.includes('\ufffd') && document?.text.includes('\ufffd')
    ? 'Some bytes are not valid in the encoding, and show as \ufffd. If many do, use --charset.'
    : undefined;
}
