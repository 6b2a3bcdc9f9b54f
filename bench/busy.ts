// Live peers declared dead or suspected while every core is kept busy for five minutes.
import { spawn } from 'node:child_process';
import { availableParallelism, loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from './support/benchmark.ts';
import { type Daemon, startOverlay } from './support/daemons.ts';
import { sizesOf } from './support/options.ts';
import { startTicker, startWebhook, watchOf } from './support/servers.ts';
import { until } from './support/waiting.ts';

const PEERS = 5;
const CQS = 20;
const SPINNERS_PER_CORE = 2;

/** It ends by itself too, in case this process is killed outright. */
const SPINNER = 'const end = Date.now() + Number(process.argv[1]); while (Date.now() < end);';

export async function run(bench: Bench): Promise<object> {
  const { seconds } = sizesOf(bench.args, { seconds: 300 });

  const [ticker, webhook] = await Promise.all([startTicker(), startWebhook()]);
  // Suspicion is only logged at this level.
  const daemons = await startOverlay(bench, PEERS, ['--log-level', 'debug']);
  await daemons[0].client.post(
    Array.from({ length: CQS }, (_, index) =>
      watchOf(`ticker-${index}`, ticker.url + index, webhook),
    ),
  );

  const spinners = Array.from({ length: SPINNERS_PER_CORE * availableParallelism() }, () =>
    spawn(process.execPath, ['-e', SPINNER, `${seconds * 1_000}`], { stdio: 'ignore' }),
  );
  for (const spinner of spinners) bench.atExit(() => spinner.kill('SIGKILL'));

  bench.say(`${spinners.length} processes spin for ${seconds} s beside ${PEERS} daemons`);
  const before = { checks: ticker.checks.length, notifications: webhook.received.length };
  await sleep(seconds * 1_000);
  const figures = {
    peers: PEERS,
    seconds,
    cores: availableParallelism(),
    spinners: spinners.length,
    loadAverage: loadavg()[1],
    checksDue: CQS * seconds,
    checks: ticker.checks.length - before.checks,
    notifications: webhook.received.length - before.notifications,
    ...verdictsOf(daemons),
  };

  bench.say(`${figures.suspected} suspicions and ${figures.declaredDead} verdicts of death`);
  return { ...figures, deathNoticed: await noticesDeath(daemons) };
}

function verdictsOf(daemons: readonly Daemon[]): { suspected: number; declaredDead: number } {
  const lines = daemons.flatMap(({ log }) => log);
  const count = (state: string): number =>
    lines.filter((line) => line.includes(` is ${state}"`)).length;
  return { suspected: count('suspect'), declaredDead: count('dead') };
}

/** The control: counts of zero mean something only if a real death raises both. */
async function noticesDeath([victim, ...others]: [Daemon, ...Daemon[]]): Promise<boolean> {
  const before = verdictsOf(others);
  await victim.kill();

  return until('a real death to show in the logs', () => {
    const { suspected, declaredDead } = verdictsOf(others);
    return suspected > before.suspected && declaredDead > before.declaredDead;
  });
}
