// When a CQ ends by itself: after a time, on a date, or after so many notifications.
import { PeercqError } from '../runtime/errors.ts';
import { readDuration } from '../values/duration.ts';

export type Stop =
  { readonly afterMs: number } | { readonly at: number } | { readonly notifications: number };

const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d:?\d\d)?)?$/;

export function parseStop(text: string): Stop {
  const plain = text.trim().replace(/^after\s+/i, '');

  const notifications = Number(/^(\d{1,15})\s*notifications?$/i.exec(plain)?.[1]);
  if (notifications > 0) return { notifications };

  const afterMs = readDuration(plain) ?? 0;
  if (afterMs > 0) return { afterMs };

  const at = readDate(plain.toUpperCase());
  if (!Number.isNaN(at)) return { at };

  throw new PeercqError(
    'invalid',
    `"${text}" is not a stop condition. Write a duration such as 90d, a count such as ` +
      '"10 notifications", or a date such as 2030-12-31 or 2030-12-31T18:00+01:00.',
  );
}

/** In UTC unless it says otherwise, because peers in different zones must agree. */
function readDate(text: string): number {
  const [, day, time = '00:00', zone = 'Z'] = DATE.exec(text) ?? [];

  // Date.parse would roll 30 February over into March.
  const isRealDay = day !== undefined && new Date(day).getUTCDate() === Number(day.slice(8));
  return isRealDay ? Date.parse(`${day}T${time}${zone.replace('UTC', 'Z')}`) : Number.NaN;
}
