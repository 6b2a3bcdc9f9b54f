// What a check costs when the value moves and nothing fires, with few thresholds and with many.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startDaemon } from '../support/daemons.ts';
import { rounded } from '../support/measure.ts';
import { cpuSecondsOfProcess } from '../support/usage.ts';
import { until } from '../support/waiting.ts';
import { Market } from './market.ts';

const CQS_PER_FILE = 10_000;
const WARM_UP_MS = 20_000;
/** Long enough to take in several rounds of each of a peer's background jobs. */
const MEASURED_MS = 60_000;

interface Side {
  readonly market: Market;
  readonly daemon: Daemon;
}

export async function thresholds(bench: Bench): Promise<object> {
  const sides = [await withThresholds(bench, 100), await withThresholds(bench, 100_000)];
  await sleep(WARM_UP_MS);
  const [fewMs = 0, manyMs = 0] = await Promise.all(sides.map(cpuMsPerCheck));

  for (const { market, daemon } of sides) {
    await market.checkJump(daemon, 50);
    await daemon.kill();
  }
  return { fewMs: rounded(fewMs), manyMs: rounded(manyMs), ratio: rounded(manyMs / fewMs) };
}

async function withThresholds(bench: Bench, count: number): Promise<Side> {
  const market = await Market.open(1);
  const daemon = await startDaemon(bench);
  for (let from = 0; from < count; from += CQS_PER_FILE) {
    const to = Math.min(count, from + CQS_PER_FILE);
    await market.post(bench, daemon, { from, to, every: '100ms' });
  }

  await until('every CQ to run', async () => (await daemon.client.status()).executing === count);
  return { market, daemon };
}

/** All that the process does counts, and not the index alone. */
async function cpuMsPerCheck({ market, daemon }: Side): Promise<number> {
  const sample = (): [cpuSeconds: number, checks: number] => [
    cpuSecondsOfProcess(daemon.child.pid),
    market.requests.get(0)?.length ?? 0,
  ];

  const [cpuBefore, checksBefore] = sample();
  await sleep(MEASURED_MS);
  const [cpuAfter, checksAfter] = sample();
  return (1_000 * (cpuAfter - cpuBefore)) / (checksAfter - checksBefore);
}
