// Checks per CPU-second of a daemon on 500 pages, beside urlwatch and a bare fetch-and-parse loop.
import { parseArgs } from 'node:util';
import type { Bench } from '../support/benchmark.ts';
import { measureBareLoop } from './bare-loop.ts';
import { measureDaemon, type Pace } from './daemon.ts';
import { PAGE_BYTES, type Page, pageOf } from './pages.ts';
import { CASES, type Case, Site } from './site.ts';
import { measureUrlwatch, urlwatchVersion } from './urlwatch.ts';

const PAGES = 500;
const WARM_UP_ROUNDS = 15;
const ROUNDS = 30;

const TARGET_RATIOS: Record<Case, number> = { changed: 2, unchanged: 10, 'not-modified': 15 };

export async function run(bench: Bench): Promise<object> {
  const options = { case: { type: 'string' }, every: { type: 'string', default: '1s' } } as const;
  const { values } = parseArgs({ args: bench.args, options });
  const cases = CASES.filter((kind) => kind === (values.case ?? kind));
  if (cases.length === 0) throw new Error(`--case takes one of ${CASES.join(', ')}.`);

  const baseline = urlwatchVersion();
  const pages = Array.from({ length: PAGES }, (_, seed) => pageOf(seed));
  const pace = { every: values.every, warmUpRounds: WARM_UP_ROUNDS, rounds: ROUNDS };

  const figures: Partial<Record<Case, object>> = {};
  for (const kind of cases) figures[kind] = await compare(bench, pages, kind, pace);
  return { pages: PAGES, pageBytes: PAGE_BYTES, every: pace.every, baseline, ...figures };
}

async function compare(bench: Bench, pages: Page[], kind: Case, pace: Pace): Promise<object> {
  bench.say(`${kind}: measuring urlwatch, the bare loop and a daemon, in checks per CPU-second`);
  const urlwatch = await measureUrlwatch(bench, await Site.start(pages, kind));
  const bareLoop = await measureBareLoop(bench, await Site.start(pages, kind));
  const peercq = await measureDaemon(bench, await Site.start(pages, kind), pace);

  const timesOver = (rate: number): number => Math.round((10 * peercq) / rate) / 10;
  const figures = {
    peercq: Math.round(peercq),
    urlwatch: Math.round(urlwatch.whole),
    urlwatchWithoutStartUp: Math.round(urlwatch.withoutStartUp),
    bareLoop: Math.round(bareLoop),
    ratio: timesOver(urlwatch.whole),
    ratioWithoutStartUp: timesOver(urlwatch.withoutStartUp),
    target: TARGET_RATIOS[kind],
  };

  bench.say(
    `${kind}: peercq ${figures.peercq}, urlwatch ${figures.urlwatch} ` +
      `(${figures.urlwatchWithoutStartUp} without its start-up), bare loop ${figures.bareLoop}: ` +
      `${figures.ratio} times urlwatch (${figures.ratioWithoutStartUp}), target ${figures.target}`,
  );
  return figures;
}
