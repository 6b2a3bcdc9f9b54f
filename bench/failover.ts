// Seconds until checks resume after a kill or a freeze, and a webhook that is down for a minute.
import { loadavg } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Notification } from '../src/cq/targets/notification.ts';
import type { Bench } from './support/benchmark.ts';
import { type Daemon, startOverlay } from './support/daemons.ts';
import { sizesOf } from './support/options.ts';
import { startTicker, startWebhook, type Ticker, watchOf } from './support/servers.ts';
import { medianOf } from './support/statistics.ts';
import { until } from './support/waiting.ts';

const PEERS = 5;
const TARGET_SECONDS = { SIGKILL: 5, SIGSTOP: 10 };
const OUTAGE_MS = 60_000;

/** A request that the victim sent just before the signal must not count as its successor's. */
const IN_FLIGHT_MS = 50;

type Fault = keyof typeof TARGET_SECONDS;

const secondsOf = (ms: number): number => Math.round(ms / 10) / 100;

export async function run(bench: Bench): Promise<object> {
  const { rounds } = sizesOf(bench.args, { rounds: 3 });

  return {
    peers: PEERS,
    rounds,
    sigkill: await measureTakeovers(bench, 'SIGKILL', rounds),
    sigstop: await measureTakeovers(bench, 'SIGSTOP', rounds),
    webhook: await measureOutage(bench),
    loadAverage: loadavg()[1],
  };
}

async function measureTakeovers(bench: Bench, fault: Fault, rounds: number): Promise<object> {
  const seconds: number[] = [];
  for (let round = 1; round <= rounds; round++) {
    const taken = await loseAllButOne(bench, fault);
    bench.say(`${fault}, round ${round}: checks resumed after ${taken.join(' s, ')} s`);
    seconds.push(...taken);
  }

  return {
    targetSeconds: TARGET_SECONDS[fault],
    medianSeconds: medianOf(seconds),
    maxSeconds: Math.max(...seconds),
    overTarget: seconds.filter((taken) => taken > TARGET_SECONDS[fault]).length,
    seconds,
  };
}

/** Gives the seconds that each takeover took. */
async function loseAllButOne(bench: Bench, fault: Fault): Promise<number[]> {
  const ticker = await startTicker();
  const daemons = await startOverlay(bench, PEERS);
  await daemons[0].client.post([watchOf('ticker', ticker.url)]);

  const live = new Set(daemons);
  const seconds: number[] = [];
  while (live.size > 1) {
    await checked(ticker, 2);
    // The fault falls anywhere between two checks, and between two probes.
    await sleep(Math.random() * 1_000);

    const victim = await executorAmong([...live]);
    victim.child.kill(fault);
    const struckAt = performance.now();
    live.delete(victim);

    await sleep(IN_FLIGHT_MS);
    seconds.push(secondsOf((await checked(ticker, 1)) - struckAt));
  }

  await Promise.all(daemons.map((daemon) => daemon.kill()));
  return seconds;
}

/** A subscriber on a peer that survives is the record of what the webhook is owed. */
async function measureOutage(bench: Bench): Promise<object> {
  const [ticker, webhook] = await Promise.all([startTicker(), startWebhook()]);
  const daemons = await startOverlay(bench, PEERS);
  await daemons[0].client.post([watchOf('ticker', ticker.url, webhook)]);
  await until('the first delivery', () => webhook.received.length > 0);

  bench.say('The webhook is down for a minute, and the executor is killed halfway');
  await webhook.down();
  const receivedBefore = webhook.received.length;
  await sleep(OUTAGE_MS / 2);
  const victim = await executorAmong(daemons);
  await victim.kill();
  await sleep(OUTAGE_MS / 2);

  await webhook.up();
  const upAt = performance.now();
  await until('a retry', () => webhook.received.length > receivedBefore);
  const firstRetrySeconds = secondsOf(performance.now() - upAt);
  const isLate = ({ value }: Notification): boolean => Number(value) > upAt / 1_000;
  const last = await until('the backlog', () => webhook.received.find(isLate));
  const catchUpSeconds = secondsOf(performance.now() - upAt);

  const { client } = daemons.find((daemon) => daemon !== victim) ?? victim;
  const owed: string[] = [];
  const signal = AbortSignal.timeout(OUTAGE_MS);
  for await (const { id } of await client.subscribe({ from: 'start', signal })) {
    owed.push(id);
    if (id === last.id) break;
  }

  const arrivals = webhook.received.slice(0, webhook.received.indexOf(last) + 1);
  const ids = [...new Set(arrivals.map(({ id }) => id))];
  return {
    downSeconds: secondsOf(OUTAGE_MS),
    owed: owed.length - receivedBefore,
    missing: owed.filter((id) => !ids.includes(id)).length,
    repeated: arrivals.length - ids.length,
    sameIdsInOrder: ids.join() === owed.join(),
    firstRetrySeconds,
    catchUpSeconds,
  };
}

/** Waits for that many more checks, and gives the time of the last. */
function checked({ checks }: Ticker, count: number): Promise<number> {
  const index = checks.length + count - 1;
  return until('a check', () => checks[index]);
}

function executorAmong(daemons: readonly Daemon[]): Promise<Daemon> {
  return until('one executor', async () => {
    const statuses = await Promise.all(daemons.map(({ client }) => client.status()));
    const executors = daemons.filter((_, index) => statuses[index]?.executing);
    return executors.length === 1 && executors[0];
  });
}
