// Decides whether two values mean the same, so that a respelled number does not count as a change.
import { canonicalJson, hashOf } from '../runtime/hash.ts';
import { isList, type Value } from './value.ts';

/** Digits with whatever groups them, so that 1.1.0 and 10.0.0.10 are each one numeral. */
const NUMERAL = /\d+(?:[.,'’]\d+|[ \u00a0\u202f]\d{3}(?!\d))*/g;

/** Three decimals after a short whole part are left out: they may be a group of thousands. */
const POINT_DECIMAL = /^(?![1-9]\d{0,2}\.\d{3}$)(?:0|[1-9]\d*|[1-9]\d{0,2}(?:[,'’\s]\d{3})+)\.\d+$/;
const COMMA_DECIMAL = /^(?:0|[1-9]\d*|[1-9]\d{0,2}(?:[.\s]\d{3})+),\d\d?$/;
const AMOUNT = /^(?:0|[1-9]\d*|[1-9]\d{0,2}(?:[.,'’\s]\d{2,3})*[.,'’\s]\d{3})(?:[.,]\d+)?$/;

/** Text that marks the next numeral as a label, such as a version: 1.10 is not 1.1. */
const LABEL_BEFORE =
  /(?:\b(?:v|ver|version|release|build|rev|section)[\s.:"=]*|\w[-/@_:=]|\p{L})$/iu;
const CURRENCY_BEFORE = /\b(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|Rs|RM|kr)$/;
const EXACT_DIGITS = 15;

export function membersOf(value: Value): readonly Value[] {
  return isList(value) ? value : [value];
}

export function textOf(value: Value): string {
  return typeof value === 'string' ? value : canonicalJson(value);
}

export function sizeInBytes(value: Value): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** Equal for values that differ only in the order of fields, or in zeros that end a decimal. */
export function contentKeyOf(value: Value): string {
  return hashOf(canonicalJson(plainlySpelled(value))).slice(0, 16);
}

/** What makes a list member the same member: its `id` if it has one, or else its content. */
export function memberIdOf(member: Value): string {
  const id = typeof member === 'object' && !isList(member) ? member?.id : undefined;
  const hasId = typeof id === 'number' || (typeof id === 'string' && id !== '');
  return hasId ? hashOf('id', String(id)).slice(0, 16) : contentKeyOf(member);
}

interface Numbered {
  readonly value?: Value;
  readonly number?: number | null;
}

/**
 * Whether two values are one amount in the same words, as $1,299 and $1299.00 are. That needs the
 * numbers as they were read, since only the reader knew the locale.
 */
export function isSameAmount(a: Numbered, b: Numbered): boolean {
  if (typeof a.number !== 'number' || a.number !== b.number) return false;

  const words = wordsAround(a.value);
  return words !== undefined && words === wordsAround(b.value);
}

/** The text without its amount, if it has exactly one and a double holds all of its digits. */
function wordsAround(value: Value | undefined): string | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;

  const text = String(value);
  const [numeral, another] = text.matchAll(NUMERAL);
  if (numeral === undefined || another !== undefined) return undefined;

  const [digits] = numeral;
  if (digits.replace(/\D/g, '').length > EXACT_DIGITS) return undefined;
  if (!AMOUNT.test(digits) || isLabel(text, numeral.index)) return undefined;

  return `${text.slice(0, numeral.index)}\0${text.slice(numeral.index + digits.length)}`;
}

function plainlySpelled(value: Value): Value {
  if (typeof value === 'number') return String(value);
  if (typeof value === 'string') return withoutEndingZeros(value);
  if (typeof value !== 'object' || value === null) return value;
  if (isList(value)) return value.map(plainlySpelled);

  return Object.fromEntries(
    Object.entries(value).map(([field, inner]) => [field, plainlySpelled(inner)]),
  );
}

function withoutEndingZeros(text: string): string {
  return text.replace(NUMERAL, (numeral: string, at: number) => {
    if (!numeral.endsWith('0') || numeral.length > 2 * EXACT_DIGITS) return numeral;

    // Without a currency beside it, 5,10 may be two cells of a table.
    const nearby = text.slice(Math.max(0, at - 2), at + numeral.length + 2);
    const isMoney = COMMA_DECIMAL.test(numeral) && /\p{Sc}/u.test(nearby);
    const isDecimal = isMoney || POINT_DECIMAL.test(numeral);

    return isDecimal && !isLabel(text, at) ? numeral.replace(/[.,]?0+$/, '') : numeral;
  });
}

function isLabel(text: string, at: number): boolean {
  const before = text.slice(Math.max(0, at - 12), at);
  return LABEL_BEFORE.test(before) && !CURRENCY_BEFORE.test(before);
}
