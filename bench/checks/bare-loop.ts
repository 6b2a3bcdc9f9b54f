// The bare loop, in a process of its own so that the site's work is not counted.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Bench } from '../support/benchmark.ts';
import type { BareReport } from './bare-client.ts';
import type { Site } from './site.ts';

/** In checks per CPU-second, once warm. */
export async function measureBareLoop(bench: Bench, site: Site): Promise<number> {
  const child = fork(new URL('./bare-client.ts', import.meta.url));
  bench.atExit(() => child.kill('SIGKILL'));

  const reports: BareReport[] = [];
  child.on('message', (report: BareReport) => reports.push(report)).send(site.jobs);
  await once(child, 'close');

  const [report] = reports;
  if (!report || site.jobs.some((_, index) => report.values[index] !== site.priceOf(index)))
    throw new Error('The bare loop gave a wrong answer.');
  return report.checksPerCpuSecond;
}
