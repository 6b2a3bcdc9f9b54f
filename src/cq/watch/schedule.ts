// When a watch is checked: at an interval, or by a cron expression in a time zone.
import { Cron } from 'croner';
import { messageOf, PeercqError } from '../../runtime/errors.ts';
import { Memo } from '../../runtime/memo.ts';
import { formatDuration, readDuration } from '../../values/duration.ts';
import { INTERVAL_MAX_MS, INTERVAL_MIN_MS } from '../limits.ts';

export interface Schedule {
  /** Equal for equal schedules. */
  readonly key: string;
  /** The first time strictly after `afterMs`. The phase spreads intervals; cron ignores it. */
  next(afterMs: number, phaseMs: number): number;
}

class IntervalSchedule implements Schedule {
  readonly key: string;
  readonly #intervalMs: number;

  constructor(intervalMs: number) {
    this.key = `every ${intervalMs}`;
    this.#intervalMs = intervalMs;
  }

  next(afterMs: number, phaseMs: number): number {
    const intervalMs = this.#intervalMs;
    const nextMs = phaseMs + (Math.floor((afterMs - phaseMs) / intervalMs) + 1) * intervalMs;
    // A fractional phase can round the quotient down onto `afterMs` itself.
    return nextMs > afterMs ? nextMs : nextMs + intervalMs;
  }
}

class CronSchedule implements Schedule {
  readonly key: string;
  readonly #cron: Cron;
  /** The last answer. Working one out is slow, and watches that share a schedule all ask at once. */
  #gap = { fromMs: 0, untilMs: 0 };

  constructor(pattern: string, timezone: string) {
    this.key = `cron ${pattern} ${timezone}`;
    this.#cron = new Cron(pattern, {
      timezone,
      mode: '5-or-6-parts',
      sloppyRanges: true,
      fixedTimeRule: 'no-wildcard',
    });
  }

  next(afterMs: number): number {
    if (afterMs < this.#gap.fromMs || afterMs >= this.#gap.untilMs) {
      const untilMs = this.#cron.nextRun(new Date(afterMs))?.getTime() ?? Number.POSITIVE_INFINITY;
      this.#gap = { fromMs: afterMs, untilMs };
    }
    return this.#gap.untilMs;
  }
}

const schedules = new Memo<Schedule>();

/** `every` is a duration, or a cron expression that may name its own time zone. */
export function parseSchedule(every: string, timezone?: string): Schedule {
  return schedules.get(JSON.stringify([every, timezone]), () => {
    const intervalMs = readDuration(every);
    return intervalMs === undefined ? cronOf(every, timezone) : intervalOf(intervalMs);
  });
}

/** The zone's canonical name. */
export function parseTimezone(name: string): string {
  try {
    return new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone;
  } catch {
    throw invalid(
      `"${name}" is not a time zone. Write an IANA name, such as Europe/Berlin or UTC.`,
    );
  }
}

function intervalOf(intervalMs: number): Schedule {
  if (intervalMs < INTERVAL_MIN_MS || intervalMs > INTERVAL_MAX_MS) {
    const [least, most] = [INTERVAL_MIN_MS, INTERVAL_MAX_MS].map(formatDuration);
    throw invalid(`The interval must be at least ${least} and at most ${most}.`);
  }
  return new IntervalSchedule(intervalMs);
}

function cronOf(every: string, timezone: string | undefined): Schedule {
  const fields = every.trim().split(/\s+/);
  const ownZone = takeZone(fields);
  const pattern = fields.join(' ').toLowerCase();

  // Croner would take text with a colon for a date, and run once.
  const isCron = pattern.startsWith('@') || fields.length === 5 || fields.length === 6;
  if (!isCron || pattern.includes(':')) {
    throw invalid(
      `"${every}" is not a schedule. Write a duration with its unit, such as 30s or 5m, ` +
        'or a cron expression of five fields, such as "0 9 * * mon-fri".',
    );
  }

  const zone = parseTimezone(ownZone ?? timezone ?? 'UTC');
  if (timezone !== undefined && parseTimezone(timezone) !== zone) {
    throw invalid('The cron expression and timezone name different zones. Keep one of them.');
  }

  let schedule: CronSchedule;
  try {
    schedule = new CronSchedule(pattern, zone);
  } catch (error) {
    const reason = messageOf(error).replace(/^CronPattern: |\.$/g, '');
    throw invalid(`Bad cron expression: ${reason}. Its fields are minute hour day month weekday.`);
  }

  if (!Number.isFinite(schedule.next(0))) {
    throw invalid('The cron expression names a date that never comes. Check its day and month.');
  }
  return schedule;
}

/** Removes the zone from `CRON_TZ=Europe/Berlin 0 9 * * *` or `0 9 * * * Europe/Berlin`. */
function takeZone(fields: string[]): string | undefined {
  if (/^(?:CRON_)?TZ=/i.test(fields[0] ?? '')) return fields.shift()?.split('=')[1];
  if (/^(?:[a-z]+\/[a-z].*|utc|gmt)$/i.test(fields.at(-1) ?? '')) return fields.pop();
  return undefined;
}

function invalid(message: string): PeercqError {
  return new PeercqError('invalid', message);
}
