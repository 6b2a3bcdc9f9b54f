// The work of `peercq run`: one stream query over files, with no peer.
import { once } from 'node:events';
import type { QuerySettings } from '../../src/cq/query-settings.ts';
import type { ValueObject } from '../../src/cq/reading.ts';
import { nodesOf, type Plan, type PlanNode } from '../../src/cq/sql/plan.ts';
import { Query } from '../../src/operators/query.ts';
import type { QueryStatistics } from '../../src/operators/statistics.ts';
import { say } from '../terminal/output.ts';
import { Drive } from './drive.ts';
import { missingColumnWarnings, planLines, shedAmounts } from './explain.ts';
import { Feed, type FeedSpec } from './feed.ts';
import { FinalAnswer } from './final-answer.ts';
import { formatOf } from './formats.ts';
import {
  feedSpecsOf,
  latenessOf,
  placesOf,
  planOrPoint,
  type RunOptions,
  settingsOf,
} from './options.ts';
import { ProgressLine } from './progress-line.ts';
import { temporarySpillDisk } from './spill-folder.ts';

export async function run(sql: string, options: RunOptions): Promise<void> {
  const places = placesOf(options);
  const plan = planOrPoint(sql, [...places.keys()]);
  const specs = feedSpecsOf(plan, places, options);
  const settings = settingsOf(options);
  const { memoryBytes } = settings;
  const streams = Object.fromEntries(
    plan.streams.map((name) => [name, { latenessMs: latenessOf(options) }]),
  );

  const disk = temporarySpillDisk();
  const query = new Query(plan, { ...settings, streams, disk });
  const progress = new ProgressLine();
  const feeds: Feed[] = [];
  const liveSpecs: FeedSpec[] = [];
  try {
    for (const spec of specs) {
      const feed = await openUnlessLive(spec, progress);
      if (feed) feeds.push(feed);
      else liveSpecs.push(spec);
    }
    for (const warning of [...plan.warnings, ...timeWarnings(plan, specs, settings)])
      progress.warn(warning);

    const isLive = liveSpecs.length > 0 || feeds.some((feed) => feed.isLive);
    const output = outputOf(plan, options, { isLive, memoryBytes, progress });
    const warnOfLoss = lossWarner(query, progress);
    const emit: Output['emit'] = async (rows) => {
      if (isLive && settings.overflow === 'shed') warnOfLoss();
      await Promise.all([output.emit(rows), disk.flush()]);
    };

    if (liveSpecs.length === 0) await new Drive(query, emit, progress).run(feeds);
    else {
      const { LiveDrive } = await import('./live.ts');
      const queue = { overflow: settings.overflow, disk };
      await new LiveDrive(query, queue, emit, progress).run(liveSpecs, feeds, latenessOf(options));
    }
    await output.finish();
  } finally {
    progress.clear();
    await Promise.all([disk, ...feeds].map((part) => part.close()));
  }

  const statistics = query.statistics();
  for (const warning of resultWarnings(statistics)) progress.warn(warning);
  if (options.explain) say(planLines(plan, statistics, true).join('\n'));
}

/** Only its answer tells a URL of server-sent events from that of a file. */
async function openUnlessLive(spec: FeedSpec, progress: ProgressLine): Promise<Feed | undefined> {
  if (/^(?:mqtt|ws)s?:\/\//i.test(spec.place)) return undefined;

  const feed = await Feed.open(spec, progress);
  if (!feed.isEventStream) return feed;

  await feed.close();
  return undefined;
}

interface Output {
  emit(rows: readonly ValueObject[]): Promise<void>;
  finish(): Promise<void>;
}

function outputOf(
  plan: Plan,
  options: RunOptions,
  {
    isLive,
    memoryBytes,
    progress,
  }: { isLive: boolean; memoryBytes: number; progress: ProgressLine },
): Output {
  const name = options.json
    ? 'jsonl'
    : (options.format ?? (process.stdout.isTTY ? 'table' : 'jsonl'));
  // Nobody reads a million changes in a table to learn how a file adds up.
  const isFinal = plan.changelog && (options.final || (name === 'table' && !isLive));
  const answer = isFinal ? new FinalAnswer(plan, memoryBytes) : undefined;
  const columns =
    plan.columns && (plan.changelog && !isFinal ? ['_op', ...plan.columns] : plan.columns);
  const format = formatOf(name, columns, (message) => progress.warn(message));
  let printed = 0;

  const write = async (rows: readonly ValueObject[], flush: boolean): Promise<void> => {
    const text = format(rows, flush);
    printed += rows.length;
    if (text === '') return;

    if (process.stdout.isTTY) progress.clear();
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  };

  return {
    emit: async (rows) => (answer ? answer.apply(rows) : write(rows, isLive)),
    finish: async () => {
      await write(answer?.rows() ?? [], true);
      if (printed === 0 && name === 'table') say('No rows.');
    },
  };
}

function measuresTime(node: PlanNode): boolean {
  if (node.kind === 'join') return node.inputs.some(({ window }) => window.kind === 'range');
  if (node.kind === 'window') return node.extent.kind === 'range';
  return node.kind === 'aggregate' && node.slide !== undefined;
}

function timeWarnings(plan: Plan, specs: readonly FeedSpec[], settings: QuerySettings): string[] {
  const option = (settings.expiries && '--expire') ?? (settings.batchMs && '--batch');
  const timed = nodesOf(plan.root).some(measuresTime) ? 'RANGE' : option;
  if (specs.some(({ time }) => time) || !timed) return [];
  return [
    `Without --time, a row's time is its arrival. For ${timed} to follow a column, give --time FIELD.`,
  ];
}

function resultWarnings(statistics: QueryStatistics): string[] {
  const late = statistics.streams
    .filter((stream) => stream.late > 0)
    .map(
      (stream) =>
        `${stream.late} of the ${stream.rows} rows of ${stream.name} came late and were left out, so the result is not exact. Raise --lateness, or leave it out to have the input sorted.`,
    );
  const shed = shedAmounts(statistics).map(
    (amount) => `${amount}, so the result is not exact. Without --overflow shed, nothing is lost.`,
  );
  return [...missingColumnWarnings(statistics), ...late, ...shed];
}

/** A live run may never end, so it says at once when its results stop or start being exact. */
function lossWarner(query: Query, progress: ProgressLine): () => void {
  let wasExact = true;
  return () => {
    if (query.exact === wasExact) return;
    wasExact = query.exact;
    progress.warn(
      wasExact
        ? 'Results are exact again.'
        : 'Rows are shed or late, so results are not exact for now.',
    );
  };
}
