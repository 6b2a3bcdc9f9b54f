// The work of `peercq run`: one stream query over files, with no peer.
import { Query } from '../../src/operators/query/query.ts';
import { say } from '../terminal/output.ts';
import { Drive } from './drivers/ordered-driver.ts';
import { Feed, type FeedSpec } from './input/row-reader.ts';
import {
  feedSpecsOf,
  latenessOf,
  placesOf,
  planOrPoint,
  type RunOptions,
  settingsOf,
} from './options.ts';
import { planLines } from './output/plan-text.ts';
import { ProgressLine } from './output/progress-line.ts';
import { type Emit, resultsOf } from './output/results.ts';
import { temporarySpillDisk } from './spill-folder.ts';
import { lossWarner, resultWarnings, timeWarnings } from './warnings.ts';

export async function run(sql: string, options: RunOptions): Promise<void> {
  const places = placesOf(options);
  const plan = planOrPoint(sql, [...places.keys()]);
  const settings = settingsOf(options);
  const { memoryBytes } = settings;
  const specs = feedSpecsOf(plan, places, options, memoryBytes);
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
    // Arrival is a fair time for rows that are live, but all the rows of a file arrive at once.
    const doubts = feeds.some((feed) => !feed.isLive) ? timeWarnings(plan, specs, settings) : [];
    for (const warning of [...plan.warnings, ...doubts]) progress.warn(warning);

    const isLive = liveSpecs.length > 0 || feeds.some((feed) => feed.isLive);
    const results = resultsOf(plan, options, { isLive, memoryBytes, progress });
    const warnOfLoss = lossWarner(query, progress);
    const emit: Emit = async (rows) => {
      if (isLive && settings.overflow === 'shed') warnOfLoss();
      await Promise.all([results.emit(rows), disk.flush()]);
    };

    if (liveSpecs.length === 0) await new Drive(query, emit, progress).run(feeds);
    else {
      const { LiveDrive } = await import('./drivers/live-driver.ts');
      const queue = { overflow: settings.overflow, disk };
      await new LiveDrive(query, queue, emit, progress).run(liveSpecs, feeds, latenessOf(options));
    }
    await results.finish();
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
