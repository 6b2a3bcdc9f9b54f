// One daemon holds 100,000 CQs over 1,000 sources: its memory, its punctuality and its restart.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startDaemon } from '../support/daemons.ts';
import { rounded } from '../support/measure.ts';
import { percentileOf } from '../support/statistics.ts';
import { residentMbOf } from '../support/usage.ts';
import { until } from '../support/waiting.ts';
import { Market } from './market.ts';
import { metricOf } from './metric.ts';

const CQS = 100_000;
const SOURCES = 1_000;
const INTERVAL_MS = 10_000;
const CQS_PER_FILE = 10_000;
const ROUNDS_MEASURED = 6;
const SAMPLE_MS = 100;

export async function holding(bench: Bench): Promise<object> {
  const market = await Market.open(SOURCES);
  const daemon = await startDaemon(bench);
  const emptyMb = residentMbOf(daemon.child.pid).now;

  for (let from = 0; from < CQS; from += CQS_PER_FILE) {
    await market.post(bench, daemon, { from, to: from + CQS_PER_FILE, every: `${INTERVAL_MS}ms` });
    bench.say(
      `${from + CQS_PER_FILE} CQs posted, ${residentMbOf(daemon.child.pid).now} MB resident`,
    );
  }
  await untilAllAreChecked(daemon);
  await sleep(INTERVAL_MS);

  const from = performance.now();
  const samplesMb: number[] = [];
  while (performance.now() < from + ROUNDS_MEASURED * INTERVAL_MS) {
    samplesMb.push(residentMbOf(daemon.child.pid).now);
    await sleep(SAMPLE_MS);
  }
  const lateMs = latenessOf(market, from);
  const peakWhilePostingMb = residentMbOf(daemon.child.pid).peak;

  await daemon.kill();
  const killedAt = performance.now();
  const restarted = await daemon.restart();
  const readySeconds = (performance.now() - killedAt) / 1_000;
  await untilAllAreChecked(restarted);
  const restartSeconds = (performance.now() - killedAt) / 1_000;

  const fired = await market.checkJump(restarted, 2);
  const afterRestart = residentMbOf(restarted.child.pid);
  await restarted.kill();

  return {
    emptyMb,
    residentMb: Math.max(...samplesMb),
    overEmpty: rounded(Math.max(...samplesMb) / emptyMb),
    peakWhilePostingMb,
    afterRestartMb: afterRestart.now,
    peakAfterRestartMb: afterRestart.peak,
    withinASecond: lateMs.filter((ms) => ms <= 1_000).length / lateMs.length,
    lateP99Ms: rounded(percentileOf(lateMs, 99)),
    readySeconds: rounded(readySeconds),
    restartSeconds: rounded(restartSeconds),
    fired,
  };
}

async function untilAllAreChecked(daemon: Daemon): Promise<void> {
  await until('every CQ to run', async () => (await daemon.client.status()).executing === CQS);
  await until('every CQ to be checked', async () => {
    return (await metricOf(daemon, 'peercq_checks_total')) >= CQS;
  });
}

/**
 * As the origin saw it: a source's most punctual request since `from` sets its ticks, and a tick
 * without a request is infinitely late. The daemon's own account of its lag is not used.
 */
function latenessOf(market: Market, from: number): number[] {
  return Array.from({ length: SOURCES }, (_, source) => {
    const times = market.requests.get(source)?.filter((time) => time >= from) ?? [];
    const offsets = times.map((time, round) => time - round * INTERVAL_MS);
    const first = Math.min(...offsets);

    // The last tick may fall just after the end.
    return Array.from(
      { length: ROUNDS_MEASURED - 1 },
      (_, round) => (offsets[round] ?? Number.POSITIVE_INFINITY) - first,
    );
  }).flat();
}
