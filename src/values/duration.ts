// Durations and sizes as people write them: 500ms, 1h30m, 64MB.
import { PeercqError } from '../runtime/errors.ts';

const TIME_UNITS = [
  { ms: 86_400_000, names: ['d', 'day', 'days'] },
  { ms: 3_600_000, names: ['h', 'hr', 'hrs', 'hour', 'hours'] },
  { ms: 60_000, names: ['m', 'min', 'mins', 'minute', 'minutes'] },
  { ms: 1000, names: ['s', 'sec', 'secs', 'second', 'seconds'] },
  { ms: 1, names: ['ms', 'millisecond', 'milliseconds'] },
] as const;

const UNIT_MS = new Map<string, number>([
  ...TIME_UNITS.flatMap(({ ms, names }) => names.map((name): [string, number] => [name, ms])),
  ...['w', 'week', 'weeks'].map((name): [string, number] => [name, 7 * 86_400_000]),
]);

const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];

/** Whole milliseconds, or undefined if the text is not a duration. */
export function readDuration(text: string): number | undefined {
  const trimmed = text.trim().toLowerCase();
  if (trimmed === '0') return 0;

  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*/y;
  let totalMs = 0;
  do {
    const [, amount = '', unit = ''] = part.exec(trimmed) ?? [];
    const unitMs = UNIT_MS.get(unit);
    if (unitMs === undefined) return undefined;
    totalMs += Number(amount) * unitMs;
  } while (part.lastIndex < trimmed.length);

  return totalMs <= Number.MAX_SAFE_INTEGER ? Math.round(totalMs) : undefined;
}

/** Whole milliseconds. */
export function parseDuration(text: string): number {
  const ms = readDuration(text);
  if (ms !== undefined) return ms;

  throw new PeercqError(
    'invalid',
    `${JSON.stringify(text)} is not a duration. Write a number and a unit, such as 500ms, 30s, 5m, 2h or 90d.`,
  );
}

/** The inverse of `parseDuration`: 90000 gives 1m30s. */
export function formatDuration(ms: number): string {
  let restMs = Math.round(Math.abs(ms));
  if (restMs === 0) return '0s';

  let text = ms < 0 ? '-' : '';
  for (const unit of TIME_UNITS) {
    if (restMs >= unit.ms) text += `${Math.floor(restMs / unit.ms)}${unit.names[0]}`;
    restMs %= unit.ms;
  }
  return text;
}

/** Whole bytes. 1KB and 1KiB are both 1,024 bytes, as is usual for memory. */
export function parseSize(text: string): number {
  const [, amount, prefix = ''] =
    /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(?:i?b)?|b)?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Math.round(Number(amount) * 1024 ** SIZE_PREFIXES.indexOf(prefix));
  if (Number.isSafeInteger(bytes)) return bytes;

  throw new PeercqError(
    'invalid',
    `${JSON.stringify(text)} is not a size. Write a number and a unit, such as 512KB, 64MB or 2GB.`,
  );
}
