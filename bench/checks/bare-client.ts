// A process that only fetches and parses, with undici, htmlparser2 and css-select.
import { once } from 'node:events';
import { selectAll } from 'css-select';
import { DomUtils, parseDocument } from 'htmlparser2';
import { request } from 'undici';
import type { Job } from './site.ts';

const AT_ONCE = 10;
const WARM_UP_ROUNDS = 3;
const ROUNDS = 3;

export interface BareReport {
  readonly checksPerCpuSecond: number;
  /** By job, from the last round. */
  readonly values: readonly string[];
}

const jobs: Job[] = (await once(process, 'message'))[0];
const values: string[] = [];
const etags: (string | undefined)[] = [];

async function check(index: number, { url, selector }: Job): Promise<void> {
  const answer = await request(url, { headers: { 'if-none-match': etags[index] } });
  const html = await answer.body.text();
  if (answer.statusCode === 304) return;

  etags[index] = answer.headers.etag?.toString();
  values[index] = DomUtils.textContent(selectAll(selector, parseDocument(html).children));
}

async function checkAll(rounds: number): Promise<void> {
  for (let round = 0; round < rounds; round++) {
    const queue = jobs.entries();
    const drain = async (): Promise<void> => {
      for (const [index, job] of queue) await check(index, job);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, drain));
  }
}

await checkAll(WARM_UP_ROUNDS);
const before = process.cpuUsage();
await checkAll(ROUNDS);
const { user, system } = process.cpuUsage(before);

const checksPerCpuSecond = (ROUNDS * jobs.length * 1e6) / (user + system);
process.send?.({ checksPerCpuSecond, values } satisfies BareReport, () => process.exit());
