// Parses the query settings for LATEST tables and moving objects: expiries, speeds and shares.
import { PeercqError } from '../../runtime/errors.ts';
import { parseDuration } from '../../values/duration.ts';

/** A duration for the LATEST tables of one stream or, without a name, of the only one. */
export interface Expiry {
  readonly stream: string | undefined;
  readonly afterMs: number;
}

const METRES_PER_SECOND: Readonly<Record<string, number>> = {
  'm/s': 1,
  'km/h': 1 / 3.6,
  mph: 0.44704,
  kn: 1852 / 3600,
};

export function parseExpiries(text: string): Expiry[] {
  return text.split(',').map((part) => {
    const [, stream, duration = ''] = /^(?:([^=]*)=)?(.*)$/s.exec(part) ?? [];
    return { stream: stream?.trim(), afterMs: parsePeriod(duration.trim()) };
  });
}

export function parsePeriod(text: string): number {
  const ms = parseDuration(text);
  if (ms >= 1) return Math.round(ms);
  throw new PeercqError('invalid', `${text} is too short. Write a duration such as 30s.`);
}

/** In metres a second. */
export function parseSpeed(text: string): number {
  const [, amount, unit = ''] = /^\s*(\d+(?:\.\d+)?)\s*(m\/s|km\/h|mph|kn)\s*$/i.exec(text) ?? [];
  const speed = Number(amount) * (METRES_PER_SECOND[unit.toLowerCase()] ?? Number.NaN);
  if (Number.isFinite(speed)) return speed;
  throw new PeercqError(
    'invalid',
    `${JSON.stringify(text)} is not a speed. Write one such as 30m/s, 120km/h, 70mph or 25kn.`,
  );
}

export function parseShare(text: string): number {
  const [, amount, percent] = /^\s*(\d+(?:\.\d+)?)\s*(%?)\s*$/.exec(text) ?? [];
  const share = Number(amount) / (percent ? 100 : 1);
  if (share <= 1) return share;
  throw new PeercqError(
    'invalid',
    `${JSON.stringify(text)} is not a share. Write one from 0% to 100%, such as 90%.`,
  );
}
