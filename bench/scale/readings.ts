// What a running daemon uses, by the kernel's account and by its own metrics.
import { readFileSync } from 'node:fs';
import type { Daemon } from '../support/daemons.ts';

/** Now and at its highest, mapped files included, in units of 10^6 bytes. It needs Linux. */
export function residentMb({ child }: Daemon): { now: number; peak: number } {
  const status = readFileSync(`/proc/${child.pid}/status`, 'utf8');
  const mbOf = (field: string): number =>
    Math.round((Number(status.match(`${field}:\\s*(\\d+)`)?.[1]) * 1_024) / 1e6);
  return { now: mbOf('VmRSS'), peak: mbOf('VmHWM') };
}

export async function metricOf(daemon: Daemon, name: string): Promise<number> {
  const { url, token } = daemon.endpoint();
  const response = await fetch(new URL('/metrics', url), {
    headers: { authorization: `Bearer ${token}` },
  });
  const value = (await response.text()).match(`\n${name} (.+)`)?.[1];
  if (value === undefined) throw new Error(`The daemon has no metric ${name}.`);
  return Number(value);
}
