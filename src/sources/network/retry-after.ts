// Reads the Retry-After header, of a source or of a target.
import type { Clock } from '../../runtime/clock.ts';

/** Seconds, or a date, which is taken against the server's own clock since ours may differ. */
export function retryAfterMs(header: (name: string) => string, clock: Clock): number | undefined {
  const asked = header('retry-after').trim();
  if (/^\d+(\.\d+)?$/.test(asked)) return Number(asked) * 1000;

  const waitMs = Date.parse(asked) - (Date.parse(header('date')) || clock.now());
  return /[a-z]/i.test(asked) && waitMs >= 0 ? waitMs : undefined;
}
