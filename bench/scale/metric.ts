// One figure of a daemon's /metrics.
import type { Daemon } from '../support/daemons.ts';

export async function metricOf(daemon: Daemon, name: string): Promise<number> {
  const { url, token } = daemon.endpoint();
  const response = await fetch(new URL('/metrics', url), {
    headers: { authorization: `Bearer ${token}` },
  });
  const value = (await response.text()).match(`\n${name} (.+)`)?.[1];
  if (value === undefined) throw new Error(`The daemon has no metric ${name}.`);
  return Number(value);
}
