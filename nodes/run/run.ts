// The work of `peercq run`: one stream query over files, with no peer.
import { Query } from '../../src/operators/query/query.ts';
import { say } from '../terminal/output.ts';
import { OrderedDriver } from './drivers/ordered-driver.ts';
import { type ReaderConfig, RowReader } from './input/row-reader.ts';
import {
  configsOf,
  latenessOf,
  locationsOf,
  planOrThrow,
  type RunOptions,
  settingsOf,
} from './options.ts';
import { planLines } from './output/plan-text.ts';
import { ProgressLine } from './output/progress-line.ts';
import { type Emit, resultsOf } from './output/results.ts';
import { temporarySpillDisk } from './spill-folder.ts';
import { lossWarner, resultWarnings, timeWarnings } from './warnings.ts';

export async function run(sql: string, options: RunOptions): Promise<void> {
  const locations = locationsOf(options);
  const plan = planOrThrow(sql, [...locations.keys()]);
  const settings = settingsOf(options);
  const { memoryBytes } = settings;
  const configs = configsOf(plan, locations, options, memoryBytes);
  const streams = Object.fromEntries(
    plan.streams.map((name) => [name, { latenessMs: latenessOf(options) }]),
  );

  const disk = temporarySpillDisk();
  const query = new Query(plan, { ...settings, streams, disk });
  const progress = new ProgressLine();
  const readers: RowReader[] = [];
  const live: ReaderConfig[] = [];
  try {
    for (const config of configs) {
      const reader = await openUnlessLive(config, progress);
      if (reader) readers.push(reader);
      else live.push(config);
    }
    // All rows of a file arrive at once, so timing them by arrival deserves a warning.
    const notes = readers.some(({ isLive }) => !isLive)
      ? timeWarnings(plan, configs, settings)
      : [];
    for (const warning of [...plan.warnings, ...notes]) progress.warn(warning);

    const isLive = live.length > 0 || readers.some((reader) => reader.isLive);
    const results = resultsOf(plan, options, { isLive, memoryBytes, progress });
    const warnOfLoss = lossWarner(query, progress);
    const emit: Emit = async (rows) => {
      if (isLive && settings.overflow === 'shed') warnOfLoss();
      await Promise.all([results.emit(rows), disk.flush()]);
    };

    if (live.length === 0) await new OrderedDriver(query, emit, progress).run(readers);
    else {
      const { LiveDriver } = await import('./drivers/live-driver.ts');
      const queue = { overflow: settings.overflow, disk };
      await new LiveDriver(query, queue, emit, progress).run(live, readers, latenessOf(options));
    }
    await results.finish();
  } finally {
    progress.clear();
    await Promise.all([disk, ...readers].map((part) => part.close()));
  }

  const statistics = query.statistics();
  for (const warning of resultWarnings(statistics)) progress.warn(warning);
  if (options.explain) say(planLines(plan, statistics, true).join('\n'));
}

/** Returns undefined for a live source. Only a URL's answer shows that it is an event stream. */
async function openUnlessLive(
  config: ReaderConfig,
  progress: ProgressLine,
): Promise<RowReader | undefined> {
  if (/^(?:mqtt|ws)s?:\/\//i.test(config.location)) return undefined;

  const reader = await RowReader.open(config, progress);
  if (!reader.isEventStream) return reader;

  await reader.close();
  return undefined;
}
