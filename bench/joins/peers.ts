// Rows a second from `peercq publish` to a subscriber, on three daemons that each store everything.
import { parseDefinition } from '../../src/cq/definition.ts';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startOverlay } from '../support/daemons.ts';
import { measureNode, rounded } from '../support/measure.ts';
import { sumOf } from '../support/statistics.ts';
import { cpuSecondsOfProcess } from '../support/usage.ts';
import { RANGE_JOIN, rangeJoinOf, writeEvents } from './event-files.ts';
import { batchesOf, Digest, type Event, eventsOf, expectAnswer } from './workload.ts';

const PATIENCE_MS = 300_000;

interface Trial {
  readonly name: string;
  readonly sql: string;
  readonly streams: Readonly<Record<string, readonly Event[]>>;
  readonly right: Digest;
}

export async function onPeers(bench: Bench): Promise<object> {
  const daemons = await startOverlay(bench, 3);
  const batches = batchesOf(2);
  const [a, b] = [eventsOf(batches, 0), eventsOf(batches, 1)];
  const all = batches.flatMap(({ events }) => events);
  const copies = new Digest();
  for (const { id, k, g } of all) copies.add(id, k, g);

  const figures = {
    everyRow: await measure(bench, daemons, {
      name: 'every-row',
      sql: 'SELECT id AS a, k AS b, g AS c FROM s',
      streams: { s: all },
      right: copies,
    }),
    join: await measure(bench, daemons, {
      name: 'join',
      sql: RANGE_JOIN,
      streams: { a, b },
      right: rangeJoinOf(a, b),
    }),
  };
  await Promise.all(daemons.map((daemon) => daemon.kill()));
  return figures;
}

/** The publisher's peer, the executor and the subscriber's peer are three different ones. */
async function measure(
  bench: Bench,
  daemons: readonly [Daemon, ...Daemon[]],
  { name, sql, streams, right }: Trial,
): Promise<object> {
  const files = Object.entries(streams).map(
    ([stream, events]) => [stream, writeEvents(bench, stream, 'jsonl', events)] as const,
  );
  const inputs = files.map(([stream]) => [stream, { source: `stream:${stream}`, time: 'ts' }]);
  const [posted] = await daemons[0].client.post([
    parseDefinition({ name, sql, streams: Object.fromEntries(inputs) }),
  ]);
  const [entry, exit] = daemons.filter(({ id }) => id !== posted?.executor);
  if (!entry || !exit) throw new Error('The overlay has lost a peer.');

  const signal = AbortSignal.timeout(PATIENCE_MS);
  const notifications = await exit.client.subscribe({ refs: [name], signal });
  const receive = async (): Promise<Digest> => {
    const digest = new Digest();
    for await (const { kind, rows = [], exact, reason } of notifications) {
      if (!exact) throw new Error(`The subscriber got ${kind}: ${reason ?? 'inexact rows'}`);
      for (const row of rows) digest.addRow(row);
      if (digest.results >= right.results) break;
    }
    return digest;
  };
  const { url, token } = entry.endpoint();
  const succeed = async (...args: string[]): Promise<void> => {
    const { code, errors } = await measureNode([bench.command, ...args], { PEERCQ_TOKEN: token });
    if (code !== 0) throw new Error(`peercq ${args[0]} failed: ${errors}`);
  };

  const rows = Object.values(streams).reduce((sum, { length }) => sum + length, 0);
  const rateSince = (startMs: number): number => (1000 * rows) / (performance.now() - startMs);
  const cpuSeconds = (): number =>
    sumOf(daemons.map(({ child }) => cpuSecondsOfProcess(child.pid)));
  const cpuBefore = cpuSeconds();
  const publishedAt = performance.now();
  const [received] = await Promise.all([
    receive(),
    ...files.map(([stream, file]) => succeed('publish', stream, file, '--api', url)),
  ]);
  const peers = rateSince(publishedAt);
  const rowsPerCpuSecond = rounded(rows / (cpuSeconds() - cpuBefore));
  expectAnswer('The subscriber', String(received), String(right));
  await entry.client.terminate([name]);

  const ranAt = performance.now();
  const places = files.flatMap(([stream, file]) => ['--stream', `${stream}=${file}`]);
  await succeed('run', sql, '--time', 'ts', ...places);
  const run = rateSince(ranAt);

  return {
    rows,
    results: right.results,
    rowsPerSecond: { peers: rounded(peers), run: rounded(run) },
    rowsPerCpuSecond,
    shareOfRun: rounded(peers / run),
  };
}
