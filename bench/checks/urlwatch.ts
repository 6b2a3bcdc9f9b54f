// The baseline: Debian's urlwatch, run over the jobs as cron would run it.
import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { stringify } from 'yaml';
import type { Bench } from '../support/benchmark.ts';
import { cpuSecondsOfChildren } from '../support/usage.ts';
import type { Site } from './site.ts';

const RUNS = 3;
const INSTALL = 'Install it with: apt-get install urlwatch python3-cssselect';

interface UrlwatchRates {
  readonly whole: number;
  /** Less the cost of a run that loads all the jobs and does only one. */
  readonly withoutStartUp: number;
}

export function urlwatchVersion(): string {
  const { status, stdout } = spawnSync('urlwatch', ['--version'], { encoding: 'utf8' });
  if (status !== 0) throw new Error(`This benchmark needs urlwatch, on Linux. ${INSTALL}`);
  return stdout.trim();
}

/** In checks per CPU-second, from the cheapest of a few runs. */
export async function measureUrlwatch(bench: Bench, site: Site): Promise<UrlwatchRates> {
  const { jobs } = site;
  const home = mkdtempSync(join(bench.scratch, 'urlwatch-'));
  const entries = jobs.map(({ name, url, selector }) => ({
    name,
    url,
    filter: [{ css: selector }],
  }));
  writeFileSync(join(home, 'urls.yaml'), entries.map((job) => stringify(job)).join('---\n'));

  expectPrices(site, (await runOnce(home)).report, 'NEW');

  const runs: number[] = [];
  const startUps: number[] = [];
  for (let run = 0; run < RUNS; run++) {
    const before = { answers: site.answers, notModified: site.notModified };
    const { report, cpuSeconds } = await runOnce(home);

    if (site.case === 'changed') expectPrices(site, report, 'CHANGED');
    else if (report !== '') throw new Error(`urlwatch reported on a still site: ${report}`);
    const counted = site.case === 'not-modified' ? 'notModified' : 'answers';
    if (site[counted] - before[counted] !== jobs.length)
      throw new Error('urlwatch did not get the answers that this case is about.');

    runs.push(cpuSeconds);
    startUps.push((await runOnce(home, '1')).cpuSeconds);
  }

  const [whole, startUp] = [Math.min(...runs), Math.min(...startUps)];
  return { whole: jobs.length / whole, withoutStartUp: (jobs.length - 1) / (whole - startUp) };
}

async function runOnce(
  home: string,
  ...jobNumbers: string[]
): Promise<{ report: string; cpuSeconds: number }> {
  const args = ['--urls', 'urls.yaml', '--config', 'config.yaml', '--cache', 'cache.db'];
  const options = { cwd: home, env: { PATH: process.env.PATH, HOME: home }, maxBuffer: 2 ** 26 };

  const before = cpuSecondsOfChildren();
  const { stdout } = await promisify(execFile)('urlwatch', [...args, ...jobNumbers], options);
  return { report: stdout, cpuSeconds: cpuSecondsOfChildren() - before };
}

/** A new job's report has no content, so only a changed one's can show its price. */
function expectPrices(site: Site, report: string, verb: 'NEW' | 'CHANGED'): void {
  if (report.includes('cssselect')) throw new Error(`urlwatch cannot read CSS. ${INSTALL}`);

  const sections = report.split(new RegExp(`^${verb}: `, 'm'));
  for (const [index, { name }] of site.jobs.entries()) {
    const section = sections.find((text) => text.startsWith(`${name} (`));
    const added = section?.match(/^\+<.*>(.*)<\/\w+>$/m)?.[1];
    if (section === undefined || (verb === 'CHANGED' && added !== site.priceOf(index)))
      throw new Error(
        `urlwatch gave a wrong answer for ${name}: ${section ?? report.slice(0, 500)}`,
      );
  }
}
