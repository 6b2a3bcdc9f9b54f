// Gives a CSV cell its type: NULL, a boolean, a number, or text.
import { type DecimalMark, readNumberWith } from '../../values/number.ts';
import type { Value } from '../../values/value.ts';

const NULLS = new Set(['', 'null', 'n/a', '#n/a', 'nan', '\\n']);

/** Leading zeros mark a code, such as a postcode, and so does a run too long for a number. */
const INTEGER = /^[+-]?(?:0|[1-9]\d*)$/;
const DECIMAL = /^[+-]?(?:0|[1-9]\d*|(?=\.\d))(?:\.\d+)?(?:e[+-]?\d{1,2})?$/i;

const DIGITS = String.raw`(?:(?:0|[1-9]\d*)(?:[.,]\d+)?(?:e[+-]\d\d)?|[1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?|(?:[\s'’]\d{3})+(?:[.,]\d+)?))`;
const CURRENCY = String.raw`(?:\s?\p{Sc}\s?)?`;
const AMOUNT = new RegExp(
  String.raw`^(?:[-+−]?${CURRENCY}[-−]?${DIGITS}${CURRENCY}[-−]?|\(${CURRENCY}${DIGITS}${CURRENCY}\))$`,
  'iu',
);
const AMOUNT_MAX_CHARACTERS = 40;
const FULL_WIDTH = /[０-９]/;
const IPV4 = /^\d{1,3}(?:\.\d{1,3}){3}$/;

export interface NumberStyle {
  readonly mark: DecimalMark | undefined;
  /** Whether a lone dot is a decimal point, as it is in any file that commas separate. */
  readonly trustsDot: boolean;
  onAmbiguous(cell: string, number: number): void;
}

/** The cell is trimmed already. */
export function cellValue(cell: string, style: NumberStyle): Value {
  const plain = plainNumberOf(cell, style.trustsDot);
  if (plain !== undefined) return plain;

  if (INTEGER.test(cell)) return Number.isSafeInteger(Number(cell)) ? Number(cell) + 0 : cell;
  if (style.trustsDot && DECIMAL.test(cell)) return Number(cell) + 0;

  if (cell.length <= 5) {
    const word = cell.toLowerCase();
    if (NULLS.has(word)) return null;
    if (word === 'true' || word === 'false') return word === 'true';
  }
  if (DECIMAL.test(cell) && !/^[+-]?\d{1,3}\.\d{3}$/.test(cell)) return Number(cell) + 0;
  if (FULL_WIDTH.test(cell)) {
    const value = cellValue(cell.normalize('NFKC'), style);
    return typeof value === 'number' ? value : cell;
  }
  if (cell.length > AMOUNT_MAX_CHARACTERS || !AMOUNT.test(cell) || IPV4.test(cell)) return cell;

  const { number, ambiguous } = readNumberWith(cell, style.mark);
  if (number !== null && ambiguous) style.onAmbiguous(cell, number);
  return number ?? cell;
}

/** So few digits make an exact integer, and one division then rounds as reading the text would. */
const EXACT_MAX_DIGITS = 15;
const [MINUS, DOT, ZERO] = [0x2d, 0x2e, 0x30];

/** The commonest cells, such as 42 and -0.5, read without a pattern. Nothing for any other. */
function plainNumberOf(cell: string, trustsDot: boolean): number | undefined {
  const start = cell.charCodeAt(0) === MINUS ? 1 : 0;
  if (cell.length === start || cell.length - start > EXACT_MAX_DIGITS) return undefined;

  let digits = 0;
  let scale = 0;
  for (let at = start; at < cell.length; at++) {
    const code = cell.charCodeAt(at);
    const isLeadingZero = at > start && digits === 0 && scale === 0;
    if (code >= ZERO && code <= ZERO + 9 && !isLeadingZero) {
      digits = 10 * digits + code - ZERO;
      scale *= 10;
    } else if (code === DOT && trustsDot && scale === 0 && at < cell.length - 1) scale = 1;
    else return undefined;
  }

  const number = scale === 0 ? digits : digits / scale;
  return start === 1 ? 0 - number : number;
}
