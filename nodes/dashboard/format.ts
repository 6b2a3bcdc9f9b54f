// Values, counts and times as text.
import type { Value } from '../../src/values/value.ts';

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
  ['s', 1],
] as const;

const dateAndTime = new Intl.DateTimeFormat(undefined, {
  dateStyle: 'medium',
  timeStyle: 'medium',
});

export function isList(value: Value): value is readonly Value[] {
  return Array.isArray(value);
}

export function textOf(value: Value): string {
  if (isList(value)) return value.length === 0 ? '(empty list)' : value.map(textOf).join(', ');
  if (typeof value !== 'object' || value === null) return String(value);
  return JSON.stringify(value);
}

export function numberText(count: number): string {
  return count.toLocaleString(undefined, { maximumSignificantDigits: 12 });
}

export function counted(count: number, noun: string): string {
  return `${numberText(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function sizeText(bytes: number): string {
  const [size, unit] = bytes < 2 ** 20 ? [bytes / 2 ** 10, 'KB'] : [bytes / 2 ** 20, 'MB'];
  return `${size.toLocaleString(undefined, { maximumFractionDigits: 1 })} ${unit}`;
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function timeText(time: string | number): string {
  return dateAndTime.format(new Date(time));
}

export function ago(time: string): string {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  const [unit, length] = UNITS.find(([, length]) => seconds >= length) ?? ['s', 1];
  return seconds < 5 ? 'just now' : `${Math.floor(seconds / length)} ${unit} ago`;
}

/** Peer ids all begin alike. */
export function shortPeer(id: string): string {
  return `…${id.slice(-8)}`;
}
