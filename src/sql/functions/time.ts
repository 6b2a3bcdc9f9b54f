// Time functions, all in UTC. They take any spelling of a time, and give ISO 8601 text.
import { instantOf, isoOf } from '../../values/time.ts';
import type { Value } from '../../values/value.ts';
import { asNumber } from '../../values/value.ts';
import { didYouMean } from '../suggestions.ts';
import { binary, type Scalar, unary } from './scalar.ts';

const DAY_MS = 86_400_000;

type ByUnit = ReadonlyMap<string, (date: Date) => number>;

const floorTo = (ms: number, stepMs: number): number => Math.floor(ms / stepMs) * stepMs;
const midnight = (date: Date): Date => new Date(floorTo(date.getTime(), DAY_MS));
const newYear = (date: Date): number => midnight(date).setUTCMonth(0, 1);

const PARTS: ByUnit = new Map([
  ['year', (date: Date) => date.getUTCFullYear()],
  ['quarter', (date) => Math.floor(date.getUTCMonth() / 3) + 1],
  ['month', (date) => date.getUTCMonth() + 1],
  ['day', (date) => date.getUTCDate()],
  ['dow', (date) => date.getUTCDay()],
  ['doy', (date) => Math.floor((date.getTime() - newYear(date)) / DAY_MS) + 1],
  ['hour', (date) => date.getUTCHours()],
  ['minute', (date) => date.getUTCMinutes()],
  ['second', (date) => date.getUTCSeconds()],
  ['epoch', (date) => date.getTime() / 1000],
]);

const STARTS: ByUnit = new Map([
  ['year', newYear],
  ['quarter', (date) => midnight(date).setUTCMonth(floorTo(date.getUTCMonth(), 3), 1)],
  ['month', (date) => midnight(date).setUTCDate(1)],
  ['week', (date) => midnight(date).getTime() - ((date.getUTCDay() + 6) % 7) * DAY_MS],
  ['day', (date) => midnight(date).getTime()],
  ['hour', (date) => floorTo(date.getTime(), 3_600_000)],
  ['minute', (date) => floorTo(date.getTime(), 60_000)],
  ['second', (date) => floorTo(date.getTime(), 1000)],
]);

function measure(units: ByUnit, unit: Value, time: Value): number | null {
  const ms = instantOf(time);
  const apply = typeof unit === 'string' ? units.get(unit.toLowerCase()) : undefined;
  return ms === null || !apply ? null : apply(new Date(ms));
}

function unitCheck(units: ByUnit): NonNullable<Scalar['check']> {
  return (constant, position) => {
    const unit = String(constant);
    if (position > 0 || units.has(unit.toLowerCase())) return undefined;

    const hint = didYouMean(unit, units.keys()) ?? `Use ${[...units.keys()].join(', ')}.`;
    return `There is no unit ${unit}. ${hint}`;
  };
}

const iso = (ms: number | null): Value => (ms === null ? null : isoOf(ms));

function checkTime(constant: Value): string | undefined {
  if (constant === null || instantOf(constant) !== null) return undefined;
  return `${JSON.stringify(constant)} is not a time. Write it as '2024-01-31 13:45:00'.`;
}

/** The functions whose result is a time. */
export const GIVE_TIME = ['as timestamp', 'as date', 'date_trunc', 'time_bucket', 'from_epoch_ms'];

export const TIME: Readonly<Record<string, Scalar>> = {
  // Milliseconds, under a name that tells the binder to treat the other operand as a time.
  interval: unary((ms) => ms),
  epoch_ms: { ...unary(instantOf), check: checkTime },
  from_epoch_ms: unary((ms) => iso(asNumber(ms))),
  'as timestamp': { ...unary((time) => iso(instantOf(time))), check: checkTime },
  'as date': unary((time) => {
    const ms = measure(STARTS, 'day', time);
    return ms === null ? null : (isoOf(ms)?.slice(0, 10) ?? null);
  }),
  date_part: { ...binary((unit, time) => measure(PARTS, unit, time)), check: unitCheck(PARTS) },
  date_trunc: {
    ...binary((unit, time) => iso(measure(STARTS, unit, time))),
    check: unitCheck(STARTS),
  },
  time_bucket: binary((width, time) => {
    const [widthMs, ms] = [asNumber(width), instantOf(time)];
    return widthMs === null || ms === null ? null : isoOf(floorTo(ms, widthMs));
  }),
  ...Object.fromEntries(
    ['year', 'month', 'day', 'hour', 'minute', 'second', 'epoch'].map((unit) => [
      unit,
      unary((time) => measure(PARTS, unit, time)),
    ]),
  ),
};
