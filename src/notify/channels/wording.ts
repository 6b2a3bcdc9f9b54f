// What a notification says to people, unless a template says otherwise.
import type { Notification } from '../../cq/targets/notification.ts';
import { textOf } from '../../cq/targets/template.ts';
import type { Value } from '../../values/value.ts';
import { SHORT_VALUE_MAX_CHARACTERS, TITLE_MAX_CHARACTERS } from './limits.ts';
import { cut, oneLine } from './text.ts';

export interface Wording {
  /** One line. */
  readonly title: string;
  readonly message: string;
}

/** The message's parts share `maxCharacters`, so that a long diff cannot push the source out. */
export function wordingOf(notification: Notification, maxCharacters: number): Wording {
  const { reason, result, rows, exact, truncated, source, time } = notification;
  const parts = [
    reason,
    describeValues(notification),
    labelled('Result', result),
    rows?.map((row) => Object.entries(row).map(describeField).join(', ')).join('\n'),
    exact === false && 'This answer may not be exact: some rows were shed, late or missed.',
    truncated && 'Long values were cut.',
    source && `Source: ${source}`,
    `Time: ${time.replace(/T(.{8})(?:\.\d+)?Z$/, ' $1 UTC')}`,
  ].filter((part): part is string => typeof part === 'string' && part !== '');

  return {
    title: cut(oneLine(titleOf(notification)), TITLE_MAX_CHARACTERS),
    message: share(parts, maxCharacters - parts.length).join('\n'),
  };
}

function titleOf({ name, kind, value, previous, rows = [] }: Notification): string {
  switch (kind) {
    case 'fired':
      if (isShort(value)) {
        return `${name}: ${textOf(value)}${isShort(previous) ? ` (was ${textOf(previous)})` : ''}`;
      }
      if (previous !== undefined) return `${name} has changed`;
      return Array.isArray(value) ? `${name}: ${count(value.length, 'item')}` : `${name} has fired`;
    case 'cleared':
      return `${name} has cleared${isShort(value) ? `: ${textOf(value)}` : ''}`;
    case 'failing':
      return `${name} is failing`;
    case 'recovered':
      return `${name} has recovered`;
    case 'stopped':
      return `${name} has stopped`;
    case 'rows':
      return `${name}: ${count(rows.length, 'row')}`;
  }
}

function describeValues({ value, previous, diff }: Notification): string | undefined {
  if (diff && !(isShort(value) && isShort(previous))) return diff.trimEnd();
  if (previous === undefined) return labelled('Value', value);
  return [labelled('Now', value), labelled('Before', previous)].filter(Boolean).join('\n');
}

function labelled(label: string, value: Value | undefined): string | undefined {
  if (value === undefined) return undefined;
  if (!Array.isArray(value)) return `${label}: ${describeMember(value)}`;
  if (value.length === 0) return `${label}: nothing`;

  return [`${label}:`, ...value.map((member) => `• ${describeMember(member)}`)].join('\n');
}

/** A feed's entry reads best as its title and link. */
function describeMember(member: Value): string {
  if (typeof member === 'string') return member;

  const { title, link } = Object.fromEntries(Object.entries(member ?? {}));
  const isEntry = typeof title === 'string' && typeof link === 'string';
  return isEntry ? `${title} ${link}` : JSON.stringify(member);
}

function describeField([name, value]: [string, Value]): string {
  return `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`;
}

/** Short parts stay whole, and long ones get equal shares of what is left. */
function share(parts: readonly string[], totalCharacters: number): string[] {
  const lengths = parts.map((part) => part.length).sort((a, b) => a - b);
  let left = totalCharacters;

  for (const [index, length] of lengths.entries()) {
    const fair = Math.floor(left / (lengths.length - index));
    if (length > fair) return parts.map((part) => cut(part, fair));
    left -= length;
  }
  return [...parts];
}

function isShort(value: Value | undefined): boolean {
  if (typeof value !== 'string') return typeof value === 'number' || typeof value === 'boolean';
  return value !== '' && value.length <= SHORT_VALUE_MAX_CHARACTERS && !value.includes('\n');
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}
