// Reads the time of a row: ISO 8601, epoch numbers, and the spellings that people save.
import type { Value } from './value.ts';

export const TIME_UNITS = ['s', 'ms', 'us', 'ns'] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

export const DATE_ORDERS = ['dmy', 'mdy'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

/** Times are whole milliseconds from the year 0 to the year 9999. */
export const EARLIEST_MS = -62_167_219_200_000;
const LATEST_MS = 253_402_300_799_999;

/** A date such as 01/02/2024 under both orders. One is null if the date rules it out. */
export type EitherOrder = Readonly<Record<DateOrder, number | null>>;

const TIME_MAX_CHARACTERS = 80;
const DAY_MS = 86_400_000;
const DAYS_IN_400_YEARS = 146_097;

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

/** Only abbreviations with one meaning: CST and IST have several. */
const ZONE_HOURS = new Map(
  Object.entries({ est: -5, edt: -4, mst: -7, mdt: -6, pst: -8, pdt: -7, cet: 1, cest: 2, jst: 9 }),
);

const EPOCH = /^[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const ISO_UTC = /^\d{4}-\d\d-(?:[01]\d|2[0-8])T(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d{3})?Z$/;
const ISO_BASIC = /^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)?/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const YEAR_FIRST = /^(\d{4})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d\d?)[日.]?)?(?!\d)/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)(?!\d)/;
const NAME_THEN_DAY = /^([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?,?[-/ ](\d{4})(?!\d)/;
const CLOCK =
  /^(?:(?:[t:_ ]|, | at )(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.?m\.?)?)? ?(.*)$/;
const OFFSET = /^(?:z|utc?|gmt)? ?(?:([+-])(\d\d?)(?::?(\d\d))?)?(?: utc| \(.*\)|\[.*\])?$/;

/** Epoch milliseconds, or null if the value is not a time or is an ambiguous date. */
export function instantOf(value: Value): number | null {
  const time = readTime(value);
  if (time === null || typeof time === 'number') return time;
  return time.dmy !== null && time.mdy !== null ? null : (time.dmy ?? time.mdy);
}

export function isoOf(ms: number): string | null {
  return ms >= EARLIEST_MS && ms <= LATEST_MS ? new Date(ms).toISOString() : null;
}

/** Without a unit, numbers are milliseconds, but seconds between 10^9 and 10^11. */
export function readTime(value: Value, unit?: TimeUnit): number | EitherOrder | null {
  if (typeof value === 'number') return fromEpoch(value, unit);
  if (typeof value !== 'string' || value.length > TIME_MAX_CHARACTERS) return null;
  if (ISO_UTC.test(value)) return within(Date.parse(value));

  const text = value.trim().replace(/\s+/g, ' ').toLowerCase();
  if (EPOCH.test(text)) return fromEpoch(Number(text), unit);

  const basic = ISO_BASIC.exec(text);
  if (!basic) return fromDate(text.replace(WEEKDAY, ''));

  const [whole, year, month, day, hour, minute, second = '00'] = basic;
  return fromDate(`${year}-${month}-${day}t${hour}:${minute}:${second}${text.slice(whole.length)}`);
}

function within(ms: number): number | null {
  return ms >= EARLIEST_MS && ms <= LATEST_MS ? ms + 0 : null;
}

function fromEpoch(amount: number, unit: TimeUnit | undefined): number | null {
  const isSeconds = unit ? unit === 's' : amount >= 1e9 && amount < 1e11;
  // Rounding to microseconds first keeps 1700000000.123 from becoming ...122.99.
  if (isSeconds) return within(Math.floor(Math.round(amount * 1e6) / 1000));
  return within(Math.floor(amount / (unit === 'us' ? 1e3 : unit === 'ns' ? 1e6 : 1)));
}

function fromDate(text: string): number | EitherOrder | null {
  const at = (match: RegExpExecArray, year = '', month = 0, day = '1'): number | null => {
    const midnight = midnightOf(fullYear(year), month, Number(day));
    const clock = clockOf(text.slice(match[0].length));
    return midnight === null || clock === null ? null : within(midnight + clock);
  };

  let match = YEAR_FIRST.exec(text);
  if (match) return at(match, match[1], Number(match[2]), match[3]);

  match = DAY_THEN_NAME.exec(text);
  if (match) return at(match, match[3], monthOf(match[2]), match[1]);

  match = NAME_THEN_DAY.exec(text);
  if (match) return at(match, match[3], monthOf(match[1]), match[2]);

  match = YEAR_LAST.exec(text);
  if (!match) return null;

  const [, first, separator, second, year] = match;
  const dmy = at(match, year, Number(second), first);
  const mdy = at(match, year, Number(first), second);
  // Nobody writes the month first with dots.
  return separator === '.' || dmy === mdy ? dmy : { dmy, mdy };
}

/** Two digits are read as POSIX reads them: 69 is 1969, and 68 is 2068. */
function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

function monthOf(name = ''): number {
  return MONTHS.findIndex((month) => month.startsWith(name)) + 1;
}

function midnightOf(year: number, month: number, day: number): number | null {
  if (month < 1 || month > 12 || day < 1) return null;

  // Date.UTC takes the years 0 to 99 for 1900 to 1999; the calendar repeats every 400 years.
  const ms = Date.UTC(year + 400, month - 1, day);
  return ms < Date.UTC(year + 400, month, 1) ? ms - DAYS_IN_400_YEARS * DAY_MS : null;
}

/** Milliseconds after midnight UTC, from what follows the date. */
function clockOf(text: string): number | null {
  const [, hours = '0', minutes = '0', seconds = '0', fraction = '', half, zone = ''] =
    CLOCK.exec(text) ?? [];
  const offset = offsetMinutesOf(zone);
  const hour = half ? (Number(hours) % 12) + (half === 'p' ? 12 : 0) : Number(hours);
  const second = (hour * 60 + Number(minutes)) * 60 + Number(seconds);

  const isValid = Number(minutes) < 60 && Number(seconds) <= 60 && second * 1000 <= DAY_MS;
  if (offset === null || !isValid || (half && Number(hours) > 12)) return null;
  return (second - offset * 60) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
}

function offsetMinutesOf(zone: string): number | null {
  const named = ZONE_HOURS.get(zone);
  if (named !== undefined) return named * 60;

  const match = OFFSET.exec(zone);
  if (!match) return null;

  const [, sign, hours = '0', minutes = '0'] = match;
  if (Number(hours) > 14 || Number(minutes) > 59) return null;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}
