// How long the dashboard's list takes to open, turn a page and search, with 10,000 CQs.
import { execFileSync } from 'node:child_process';
import { availableParallelism, loadavg } from 'node:os';
import { join } from 'node:path';
import type { CDPSession, Page } from 'playwright-core';
import { PAGE_CQS } from '../nodes/api/dashboard/limits.ts';
import { parseDefinition } from '../src/cq/definition.ts';
import { launchChromium } from '../test/support/chromium.ts';
import type { Bench } from './support/benchmark.ts';
import { type Daemon, startOverlay } from './support/daemons.ts';
import { startTicker } from './support/servers.ts';
import { medianOf } from './support/statistics.ts';
import { cpuSecondsOfProcess } from './support/usage.ts';
import { until } from './support/waiting.ts';

const PEERS = 3;
const CQS = 10_000;
const SOURCES = 100;
const ROUNDS = 9;

const nameOf = (index: number): string => `watch-${String(index).padStart(5, '0')}`;

export async function run(bench: Bench): Promise<object> {
  const node = (...args: string[]): string =>
    execFileSync(process.execPath, args, { cwd: join(import.meta.dirname, '..') }).toString();
  node('scripts/build-dashboard.mjs', join(bench.command, '../..'));

  const [ticker, daemons] = await Promise.all([startTicker(), startOverlay(bench, PEERS)]);
  const [{ client }] = daemons;
  bench.say(`Posting ${CQS} CQs`);
  await client.post(
    Array.from({ length: CQS }, (_, index) =>
      parseDefinition({ name: nameOf(index), source: ticker.url + (index % SOURCES), every: '1h' }),
    ),
  );
  await until('the first readings', async () => {
    for await (const { status } of client.cqs()) if (status !== 'ok') return false;
    return true;
  });

  const { data = '' } = daemons[0].endpoint();
  const link = node(bench.command, 'ui', '--data', data).trim();
  const browser = await launchChromium();
  const [opens, turns, searches]: [number[], number[], number[]] = [[], [], []];

  const inspector = await browser.newBrowserCDPSession();
  const openCosts: number[] = [];

  for (let round = 0; round < ROUNDS; round++) {
    const page = await browser.newPage();
    const before = await cpuMsOf(inspector, daemons);
    opens.push(await timeUntilListed(page, PAGE_CQS - 1, () => page.goto(link)));
    let costMs = 0;
    for (const [pid, ms] of await cpuMsOf(inspector, daemons))
      costMs += ms - (before.get(pid) ?? 0);
    openCosts.push(Math.round(costMs));

    turns.push(
      await timeUntilListed(page, PAGE_CQS, () => page.getByText('Next').dispatchEvent('click')),
    );
    searches.push(
      await timeUntilListed(page, CQS - 1, () => page.getByRole('searchbox').fill(nameOf(CQS - 1))),
    );
    await page.close();
  }
  await browser.close();

  return {
    peers: PEERS,
    cqs: CQS,
    cores: availableParallelism(),
    loadAverage: loadavg()[0],
    openMs: spreadOf(opens),
    openCpuMs: spreadOf(openCosts),
    nextPageMs: spreadOf(turns),
    searchMs: spreadOf(searches),
  };
}

/** Looks on every frame, since a locator's waits between looks grow to half a second. */
async function timeUntilListed(
  page: Page,
  index: number,
  act: () => Promise<unknown>,
): Promise<number> {
  const start = performance.now();
  await act();
  await page.waitForFunction(
    (name) => Reflect.get(globalThis, 'document').querySelector(`tbody a[title="${name}"]`),
    nameOf(index),
  );
  return Math.round(performance.now() - start);
}

/** By process, for the browser and the peers. On a busy machine it says more than the clock does. */
async function cpuMsOf(
  inspector: CDPSession,
  daemons: readonly Daemon[],
): Promise<Map<number, number>> {
  const { processInfo } = await inspector.send('SystemInfo.getProcessInfo');
  const times = new Map(processInfo.map(({ id, cpuTime }) => [id, 1000 * cpuTime]));

  for (const { child } of daemons) times.set(child.pid ?? 0, 1000 * cpuSecondsOfProcess(child.pid));
  return times;
}

function spreadOf(times: readonly number[]): object {
  return { median: medianOf(times), max: Math.max(...times) };
}
