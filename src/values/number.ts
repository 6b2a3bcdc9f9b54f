// Reads the number in a text, such as a price, in the spelling of any locale.

import { LRUCache } from 'lru-cache';
import { required } from '../runtime/invariant.ts';

export type DecimalMark = '.' | ',';

interface NumberRead {
  readonly number: number | null;
  /** True if the spelling is ambiguous, as 1,299 is, and was read as English by default. */
  readonly ambiguous: boolean;
}

const SEARCHED_MAX_CHARACTERS = 10_000;

/** How far a sign, a currency or a unit may stand from its digits. */
const CONTEXT_CHARACTERS = 16;

const NO_NUMBER: NumberRead = { number: null, ambiguous: false };
const SMALL_INTEGER = /^\d{1,15}$/;
const PLAIN_WORD = /^[!-~]*$/;
const SPREADSHEET_ERROR = /^\s*(?:#[¡\p{L}]+\/0!|Err:\d+)\s*$/u;

const DATE_OR_TIME = /\d{4}-\d\d-\d\d|\d{1,4}\/\d\d?\/\d{2,4}|\d\d?(?::\d\d)+(?:\.\d+)?/.source;
const SPACED = /\d{1,3}(?:[ '’]\d{3})+(?!\d)(?:[.,]\d+)?/.source;
const MARKED = /\d+(?:[.,]\d+)*|(?<![\p{L}\d.,)])[.,]\d+/u.source;
const FIGURES = new RegExp(`${DATE_OR_TIME}|(${SPACED}|${MARKED})([eE][+-]?\\d+)?`, 'gu');

const CODES = 'USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|RUB|TRY|MXN|ZAR';
const CURRENCY = `(?:[A-Z]{0,2}\\p{Sc}|[円元원]|(?<!\\p{L})(?:${CODES}|Rs|kr|zł|Kč|руб)(?!\\p{L})\\.?)`;
const CURRENCY_BEFORE = new RegExp(`${CURRENCY} ?[-+]?$`, 'u');
const CURRENCY_AFTER = new RegExp(`^(?:[.,]-+)? ?${CURRENCY}(?! ?\\d)|^ ?${CURRENCY} `, 'u');

// A hyphen is a sign only where it joins no words, so not in "SKU-12", "10-20" or "Tea - $4".
const MINUS_BEFORE = new RegExp(
  `(?:(?<![\\p{L}\\d-])-|^- )(?:${CURRENCY} ?)?$|${CURRENCY} ?-$`,
  'u',
);
const ACCOUNTING_MINUS = new RegExp(
  `^(?:${CURRENCY} ?)?(?:\\((?:${CURRENCY} ?)?#(?: ?(?:%|${CURRENCY}))?\\)|#-)(?: ?${CURRENCY})?$`,
  'u',
);

const SCALE = /^(?:(k|bn)|([KMB])| (thousand|million|billion|trillion))(?![\p{L}\d/])/u;
const SCALE_POWERS: Readonly<Record<string, number>> = { k: 3, th: 3, m: 6, b: 9, tr: 12 };

/** The first price in the text or, failing that, the first figure that is no date, time or code. */
export function readNumber(text: string, locale?: string): NumberRead {
  return readNumberWith(text, decimalMarkOf(locale));
}

/** `mark` is used only where the spelling is ambiguous, as in 1,299. */
export function readNumberWith(text: string, mark: DecimalMark | undefined): NumberRead {
  if (SMALL_INTEGER.test(text)) return { number: Number(text), ambiguous: false };
  if (SPREADSHEET_ERROR.test(text)) return NO_NUMBER;

  const plain = plainSpelling(text.slice(0, SEARCHED_MAX_CHARACTERS));
  let standalone: NumberRead | undefined;
  let inWord: NumberRead | undefined;

  for (const { 0: whole, 1: figures, 2: exponent, index } of plain.matchAll(FIGURES)) {
    const digits = figures === undefined ? undefined : readDigits(figures, mark);
    if (!digits) continue;

    const before = plain.slice(Math.max(0, index - CONTEXT_CHARACTERS), index);
    const after = plain.slice(index + whole.length, index + whole.length + CONTEXT_CHARACTERS);
    const isPrice = CURRENCY_BEFORE.test(before) || CURRENCY_AFTER.test(after);
    const sign =
      MINUS_BEFORE.test(before) || ACCOUNTING_MINUS.test(`${before}#${after}`) ? '-' : '';
    const power = exponent ?? `e${scalePower(after, isPrice || digits.decimal.includes('.'))}`;
    const number = Number(sign + digits.decimal + power);
    if (!Number.isFinite(number)) continue;

    const read = { number: number === 0 ? 0 : number, ambiguous: digits.ambiguous };
    if (isPrice) return read;
    if (/[a-z]-?$/i.test(before)) inWord ??= read;
    else standalone ??= read;
  }
  return standalone ?? inWord ?? NO_NUMBER;
}

/** The decimal mark that a figure's spelling proves, if it proves one. */
export function provenMarkOf(text: string): DecimalMark | undefined {
  const figures = /^\D{0,4}?(\d[\d.,]*\d)\D{0,4}$/.exec(text)?.[1];
  const digits = figures === undefined ? undefined : readDigits(figures, undefined);
  const last = figures?.match(/[.,]/g)?.at(-1);
  if (!digits || digits.ambiguous || last === undefined) return undefined;

  return (last === '.') === digits.decimal.includes('.') ? '.' : ',';
}

const localeMarks = new LRUCache<string, { mark?: DecimalMark }>({ max: 256 });

/** Nothing for a language tag that is malformed or unknown. */
export function decimalMarkOf(locale: string | undefined): DecimalMark | undefined {
  if (!locale) return undefined;

  const known = localeMarks.get(locale) ?? { mark: lookUpMark(locale) };
  localeMarks.set(locale, known);
  return known.mark;
}

function lookUpMark(locale: string): DecimalMark | undefined {
  try {
    const [tag] = Intl.NumberFormat.supportedLocalesOf(locale.trim().replaceAll('_', '-'));
    if (tag === undefined) return undefined;

    const format = new Intl.NumberFormat(tag, { numberingSystem: 'latn' });
    return format.format(1.5).includes(',') ? ',' : '.';
  } catch {
    return undefined;
  }
}

/** ASCII digits, spaces and signs in place of those of other scripts and of typographers. */
function plainSpelling(text: string): string {
  if (PLAIN_WORD.test(text)) return text;

  return text
    .replace(/\p{Cf}/gu, '')
    .replace(/[！-～]/g, (wide) => wide.normalize('NFKC'))
    .replace(/[^\P{Nd}0-9]/gu, digitValue)
    .replace(/−\s*|[‐‑‒–—﹣]/g, '-')
    .replaceAll('٫', '.')
    .replaceAll('٬', "'")
    .replace(/\s+/g, ' ')
    .trim();
}

/** Unicode lays out each script's digits in a run from zero to nine. */
function digitValue(digit: string): string {
  const code = required(digit.codePointAt(0), 'the code of a digit');
  let zero = code;
  while (/\p{Nd}/u.test(String.fromCodePoint(zero - 1))) zero--;
  return String((code - zero) % 10);
}

/** Nothing for what only looks like a number, such as 1.2.3 or 31.12.2025. */
function readDigits(
  figures: string,
  mark: DecimalMark | undefined,
): { decimal: string; ambiguous: boolean } | undefined {
  const ambiguousMark = /^[1-9]\d{0,2}([.,])\d{3}$/.exec(figures)?.[1];
  if (ambiguousMark) {
    const decimal = figures.replace(ambiguousMark, ambiguousMark === (mark ?? '.') ? '.' : '');
    return { decimal, ambiguous: mark === undefined };
  }

  const unspaced = figures.replace(/[ '’]/g, '');
  if (/^\d*[.,]?\d+$/.test(unspaced)) {
    return { decimal: unspaced.replace(',', '.'), ambiguous: false };
  }

  // Groups of three, or of two before the last as in India.
  const grouped = /^([1-9]\d{0,2}([.,])(?:(?:\d{3}\2)*|(?:\d\d,)*)\d{3})(?:(?!\2)[.,](\d+))?$/;
  const [, whole, , fraction] = grouped.exec(unspaced) ?? [];
  if (whole === undefined) return undefined;

  const integer = whole.replace(/\D/g, '');
  return { decimal: fraction ? `${integer}.${fraction}` : integer, ambiguous: false };
}

/** A capital letter is a scale in "$4K" and "1.2M", but a unit or a name in "4000K" and "3M". */
function scalePower(after: string, isRounded: boolean): number {
  const [, suffix, capital, word] = SCALE.exec(after) ?? [];
  const scale = (suffix ?? word ?? (isRounded ? capital : undefined) ?? '').toLowerCase();
  return SCALE_POWERS[scale.slice(0, 2)] ?? SCALE_POWERS[scale.charAt(0)] ?? 0;
}
