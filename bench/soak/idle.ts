// The share of a core that a peer uses when it has nothing to check.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startOverlay } from '../support/daemons.ts';
import { rounded } from '../support/measure.ts';
import { meanOf } from '../support/statistics.ts';
import { cpuSecondsOfProcess, residentMbOf } from '../support/usage.ts';

const PEERS = 5;
const SETTLING_MS = 15_000;
/** Long enough for every periodic task but the sweep of expired entries. */
const PERIOD_MS = 60_000;
const TARGET_PERCENT = 2;

/** In an overlay that holds nothing. */
export async function idle(bench: Bench): Promise<object> {
  const daemons = await startOverlay(bench, PEERS);
  const figures = await idleCostOf(daemons);
  await Promise.all(daemons.map((daemon) => daemon.kill()));
  return figures;
}

export async function idleCostOf(daemons: readonly Daemon[]): Promise<object> {
  const cpuSeconds = (): number[] => daemons.map(({ child }) => cpuSecondsOfProcess(child.pid));

  await sleep(SETTLING_MS);
  const before = cpuSeconds();
  await sleep(PERIOD_MS);
  const percents = cpuSeconds().map(
    (seconds, index) => (100 * (seconds - (before[index] ?? 0))) / (PERIOD_MS / 1_000),
  );

  return {
    meanPercent: rounded(meanOf(percents)),
    maxPercent: rounded(Math.max(...percents)),
    residentMb: rounded(meanOf(daemons.map(({ child }) => residentMbOf(child.pid).now))),
    isMet: Math.max(...percents) < TARGET_PERCENT,
  };
}
