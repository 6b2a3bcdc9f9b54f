// Milliseconds from an origin's response to subscribers on five peers, beside a bare poller.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from '../support/benchmark.ts';
import { startOverlay } from '../support/daemons.ts';
import { rounded } from '../support/measure.ts';
import { sizesOf } from '../support/options.ts';
import { medianOf, percentileOf } from '../support/statistics.ts';
import { until } from '../support/waiting.ts';
import { Stopwatch } from './stopwatch.ts';

/** Each has a subscriber. A sample ends at the last of them, wherever the executor may be. */
const PEERS = 5;
const INTERVAL_MS = 1_000;
/** For both. At this rate V8 takes about so long to compile the path of a change. */
const WARM_UP_MS = 30_000;
const TARGET_P99_MS = 100;

interface Figures {
  readonly samples: number;
  /** Responses that got no notification of their own. */
  readonly skipped: number;
  readonly medianMs: number;
  readonly p99Ms: number;
  readonly maxMs: number;
}

export async function run(bench: Bench): Promise<object> {
  const { seconds, sources } = sizesOf(bench.args, { seconds: 100, sources: 20 });
  const ours = await startPeers(bench, sources);
  const theirs = await startBarePoller(bench, sources);

  bench.say(`Timing ${sources} changes a second for ${seconds} s, after a warm-up`);
  const from = performance.now() + WARM_UP_MS;
  const to = from + seconds * 1_000;
  await sleep(to - performance.now());

  const peercq = await figuresOf(ours, from, to);
  const barePoller = await figuresOf(theirs, from, to);
  const ratio = rounded(peercq.p99Ms / barePoller.p99Ms);
  bench.say(`p99: ${peercq.p99Ms} ms, ${ratio} times the bare poller's ${barePoller.p99Ms} ms`);

  return {
    peers: PEERS,
    changesDue: sources * seconds,
    peercq,
    barePoller,
    ratio,
    targetP99Ms: TARGET_P99_MS,
    isMet: peercq.p99Ms <= TARGET_P99_MS && peercq.skipped === 0,
    loadAverage: loadavg()[0],
  };
}

async function startPeers(bench: Bench, sources: number): Promise<Stopwatch> {
  const [stopwatch, daemons] = await Promise.all([Stopwatch.open(), startOverlay(bench, PEERS)]);

  const follow = async (subscriber: number, changes: AsyncIterable<object>): Promise<void> => {
    for await (const change of changes) stopwatch.hear(subscriber, change);
  };
  for (const [index, { client }] of daemons.entries()) {
    void follow(index, await client.subscribe({ signal: new AbortController().signal }));
  }

  const posted = await daemons[0].client.post(
    stopwatch.sources(sources).map((source, index) => ({
      name: `counter-${index}`,
      source,
      item: 'json:$.count',
      when: 'changes',
      every: `${INTERVAL_MS}ms`,
      notify: [],
    })),
  );
  await until('the first readings', async () => {
    return (await daemons[0].client.list()).cqs.every(({ status }) => status === 'ok');
  });
  if (posted.some(({ replicas }) => replicas.length < PEERS - 1)) {
    throw new Error('Some CQs are not on every peer.');
  }
  return stopwatch;
}

async function startBarePoller(bench: Bench, sources: number): Promise<Stopwatch> {
  const stopwatch = await Stopwatch.open();
  const script = join(import.meta.dirname, 'bare-poller.ts');
  const args = [...process.execArgv, script, `${INTERVAL_MS}`, ...stopwatch.sources(sources)];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  bench.atExit(() => child.kill('SIGKILL'));

  const { value: url } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
  if (!url) throw new Error('The bare poller did not start.');

  for (let subscriber = 0; subscriber < PEERS; subscriber++) {
    const [response] = await once(get(url), 'response');
    createInterface(response).on('line', (line) => {
      if (line) stopwatch.hear(subscriber, JSON.parse(line.slice('data: '.length)));
    });
  }
  return stopwatch;
}

/** Throws unless every subscriber heard of every response of the period, once and rightly. */
async function figuresOf(stopwatch: Stopwatch, from: number, to: number): Promise<Figures> {
  const responses = stopwatch.sentBetween(from, to);
  await until('every change to reach every subscriber', () => {
    const [mistake] = stopwatch.mistakes;
    if (mistake) throw new Error(`A subscriber heard of no change that was due: ${mistake}`);

    return responses.every(({ heardAt }) => heardAt.size === PEERS);
  });

  const slowest = responses.map(({ sentAt, heardAt }) => Math.max(...heardAt.values()) - sentAt);
  return {
    samples: slowest.length,
    skipped: responses.filter(({ isSkipped }) => isSkipped).length,
    medianMs: rounded(medianOf(slowest)),
    p99Ms: rounded(percentileOf(slowest, 99)),
    maxMs: rounded(percentileOf(slowest, 100)),
  };
}
