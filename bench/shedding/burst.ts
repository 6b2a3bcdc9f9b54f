// Two daemons, a watch, and a live stream that bursts to five times what its scan join can handle.
import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseDefinition } from '../../src/cq/definition.ts';
import { CPU_SHARE } from '../../src/monitors/streams/limits.ts';
import { Query } from '../../src/operators/query/query.ts';
import { seededRandom } from '../../src/runtime/random.ts';
import { planQuery } from '../../src/sql/planner.ts';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startOverlay } from '../support/daemons.ts';
import { serve, startTicker, watchOf } from '../support/servers.ts';
import { until } from '../support/waiting.ts';

const WINDOW_SECONDS = 5;
const BURST_SECONDS = 40;
const CALM_RATE = 20;
const SQL = `SELECT a.id FROM s [RANGE ${WINDOW_SECONDS}s] a JOIN s [RANGE ${WINDOW_SECONDS}s] b
  ON (a.id - b.answers) * (a.id - b.answers) < 0.25`;

/** The rows a second that fill a peer's share of one core: each is compared with two windows. */
function capacity(): number {
  const query = new Query(planQuery(SQL));
  const rows = Array.from({ length: 4000 }, (_, id) => ({ time: 0, data: { id, answers: -1 } }));
  const before = process.cpuUsage();
  query.push('s', rows);

  const perSecond = query.comparisons / (process.cpuUsage(before).user / 1e6);
  return Math.sqrt((CPU_SHARE * perSecond) / (2 * WINDOW_SECONDS));
}

/** Server-sent events, of which one in twenty answers the row of two seconds before. */
async function startSource(
  bench: Bench,
  seed: number,
): Promise<{ url: string; rate: number; answers: number }> {
  const random = seededRandom(seed);
  const listeners = new Set<ServerResponse>();
  const { url } = await serve((_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    listeners.add(response.on('close', () => listeners.delete(response)));
  });

  const source = { url, rate: CALM_RATE, answers: 0 };
  const sent: { atMs: number; id: number }[] = [];
  let [id, due, lastMs] = [0, 0, performance.now()];
  const timer = setInterval(() => {
    const atMs = performance.now();
    due += (source.rate * (atMs - lastMs)) / 1000;
    lastMs = atMs;
    sent.push({ atMs, id });
    while ((sent[1]?.atMs ?? atMs) < atMs - 2000) sent.shift();

    let text = '';
    for (; id < due; id++) {
      const isAnswer = random() < 0.05;
      if (isAnswer) source.answers++;
      text += `data: ${JSON.stringify({ id, answers: isAnswer ? sent[0]?.id : -1 })}\n\n`;
    }
    for (const listener of listeners) listener.write(text);
  }, 20);
  bench.atExit(() => clearInterval(timer));
  return source;
}

async function residentMb({ endpoint }: Daemon): Promise<number> {
  const { url, token } = endpoint();
  const response = await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${token}` } });
  const bytes = /^process_resident_memory_bytes (\d+)/m.exec(await response.text())?.[1];
  return Math.round(Number(bytes) / 2 ** 20);
}

export async function burstOnce(bench: Bench, seed: number): Promise<object> {
  const daemons = await startOverlay(bench, 2, ['--log-level', 'debug']);
  const [source, ticker] = await Promise.all([startSource(bench, seed), startTicker()]);
  const rate = Math.round(5 * capacity());

  const streams = { s: { source: source.url } };
  const [posted] = await daemons[0].client.post([
    parseDefinition({ name: 'q', sql: SQL, streams, overflow: 'shed' }),
  ]);
  const executor = daemons.find(({ id }) => id === posted?.executor) ?? daemons[0];
  const { client } = executor;
  await client.post([{ ...watchOf('watch', ticker.url), on: [(await client.status()).name] }]);
  await until('results', async () => (await client.explain('q')).statistics?.rowsOut);

  const before = (await client.explain('q')).statistics;
  const [startMs, answersBefore, memoryMb] = [
    performance.now(),
    source.answers,
    [await residentMb(executor)],
  ];
  const worst = { apiMs: 0, throttle: 1, queuedRows: 0, load: 0 };
  source.rate = rate;
  while (performance.now() - startMs < 1000 * BURST_SECONDS) {
    await sleep(500);
    const askedMs = performance.now();
    const [{ statistics }, { load }] = await Promise.all([client.explain('q'), client.status()]);
    worst.apiMs = Math.max(worst.apiMs, Math.round(performance.now() - askedMs));
    worst.throttle = Math.min(worst.throttle, statistics?.throttle ?? 1);
    worst.queuedRows = Math.max(worst.queuedRows, statistics?.queuedRows ?? 0);
    worst.load = Math.max(worst.load, load);
    memoryMb.push(await residentMb(executor));
  }

  source.rate = CALM_RATE;
  const endMs = performance.now();
  const after = await until('exact results', async () => {
    const { statistics } = await client.explain('q');
    return statistics?.exact && statistics.throttle === 1 && statistics;
  });
  const checks = ticker.checks.filter((atMs) => atMs > startMs);
  const figures = {
    rowsPerSecond: rate,
    ...worst,
    droppedRows: after.droppedRows,
    resultShare: (after.rowsOut - (before?.rowsOut ?? 0)) / (source.answers - answersBefore),
    memoryMb: {
      before: memoryMb[0],
      half: memoryMb[memoryMb.length >> 1],
      peak: Math.max(...memoryMb),
    },
    longestCheckGapMs: Math.round(
      Math.max(...checks.slice(1).map((atMs, at) => atMs - (checks[at] ?? 0))),
    ),
    suspicions: daemons.flatMap(({ log }) => log).filter((line) => line.includes('is suspect'))
      .length,
    hasMoved: (await client.show('q')).executor !== executor.id,
    exactAfterSeconds: Math.round((performance.now() - endMs) / 100) / 10,
  };

  source.rate = 0;
  await Promise.all(daemons.map((daemon) => daemon.kill()));
  return figures;
}
