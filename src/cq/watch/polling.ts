// The fields that say when a source is read, which watches and polled streams share.
import { z } from 'zod';
import { PeercqError } from '../../runtime/errors.ts';
import { formatDuration, parseDuration, readDuration } from '../../values/duration.ts';
import type { Field } from '../fields.ts';
import { TIMEOUT_MAX_MS } from '../limits.ts';
import { fillIn, type SecretResolver } from '../placeholders.ts';
import { parseSchedule, parseTimezone } from './schedule.ts';

export const pollingSchema = z.strictObject({
  every: z.string(),
  timezone: z.string().optional(),
  timeout: z.string().optional(),
});

export type PollingFields = z.infer<typeof pollingSchema>;

export function readPolling(fields: Map<string, Field>, resolver: SecretResolver): PollingFields {
  const polling: PollingFields = { every: '1m' };

  // In this order, since a check may use the fields before it.
  const checks = [
    ['timeout', checkTimeout],
    ['every', parseSchedule],
    ['timezone', (zone: string) => checkTimezone(zone, fillIn(polling.every, resolver.secrets))],
  ] as const;

  for (const [name, check] of checks) {
    const field = fields.get(name);
    if (field !== undefined) polling[name] = resolver.checked(field, check).trim();
  }
  return polling;
}

function checkTimeout(text: string): void {
  const timeoutMs = parseDuration(text);
  if (timeoutMs > 0 && timeoutMs <= TIMEOUT_MAX_MS) return;

  const most = formatDuration(TIMEOUT_MAX_MS);
  throw new PeercqError('invalid', `The timeout must be more than 0 and at most ${most}.`);
}

function checkTimezone(zone: string, every: string): void {
  if (readDuration(every) === undefined) {
    parseSchedule(every, zone.trim());
    return;
  }

  parseTimezone(zone.trim());
  throw new PeercqError(
    'invalid',
    'A time zone needs a cron expression in every, such as "0 9 * * *". Add one, or remove the zone.',
  );
}
