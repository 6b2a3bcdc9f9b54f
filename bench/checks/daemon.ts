// A real daemon that watches the site, with a subscriber attached.
import type { Notification } from '../../src/cq/targets/notification.ts';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startDaemon } from '../support/daemons.ts';
import { cpuSecondsOfProcess } from '../support/usage.ts';
import { until } from '../support/waiting.ts';
import type { Site } from './site.ts';

export interface Pace {
  readonly every: string;
  /** In checks of every page. */
  readonly warmUpRounds: number;
  readonly rounds: number;
}

/** In checks per CPU-second. Where pages change, a check counts once its notification has come. */
export async function measureDaemon(bench: Bench, site: Site, pace: Pace): Promise<number> {
  const { jobs } = site;
  const daemon = await startDaemon(bench);
  const heard = await subscribe(daemon);
  await daemon.client.post(
    jobs.map(({ name, url, selector }) => ({
      name,
      source: url,
      item: `css:${selector}`,
      when: 'changes',
      every: pace.every,
      notify: [],
    })),
  );

  const checksSoFar = (): number => {
    if (site.case === 'changed') return heard.notifications.length;
    return site.case === 'unchanged' ? site.answers : site.notModified;
  };
  const after = async (rounds: number): Promise<{ checks: number; cpuSeconds: number }> => {
    for (let round = 0; round < rounds; round++) {
      const target = checksSoFar() + jobs.length;
      await until('a round of checks', () => checksSoFar() >= target);
    }
    return { checks: checksSoFar(), cpuSeconds: cpuSecondsOfProcess(daemon.child.pid) };
  };
  const start = await after(pace.warmUpRounds);
  const end = await after(pace.rounds);
  heard.stop();

  await expectValues(daemon, site);
  await expectStored(daemon, site, heard.notifications);
  await daemon.kill();
  return (end.checks - start.checks) / (end.cpuSeconds - start.cpuSeconds);
}

async function subscribe(
  { client }: Daemon,
  from?: string,
): Promise<{ notifications: Notification[]; stop(): void }> {
  const stopping = new AbortController();
  const subscription = await client.subscribe({ from, signal: stopping.signal });
  const notifications: Notification[] = [];

  void (async (): Promise<void> => {
    for await (const notification of subscription) notifications.push(notification);
  })();
  return { notifications, stop: () => stopping.abort() };
}

async function expectValues({ client }: Daemon, site: Site): Promise<void> {
  const values = new Map<string, unknown>();
  for await (const { name, status, value } of client.cqs())
    values.set(name, status === 'ok' && value);

  for (const [index, { name }] of site.jobs.entries()) {
    if (!site.pricesOf(index).some((price) => price === values.get(name)))
      throw new Error(`The daemon has a wrong value for ${name}: ${values.get(name)}`);
  }
}

/** Each page's notifications must chain through prices that it showed, and be there to read again. */
async function expectStored(daemon: Daemon, site: Site, heard: Notification[]): Promise<void> {
  if (site.case !== 'changed') {
    if (heard.length > 0) throw new Error(`The daemon told of a change in ${heard[0]?.name}.`);
    return;
  }

  for (const [index, { name }] of site.jobs.entries()) {
    const prices: unknown[] = site.pricesOf(index);
    const told = heard.filter((notification) => notification.name === name);
    const isChain = told.every(
      ({ value, previous }, at) =>
        previous === (told[at - 1]?.value ?? prices[0]) &&
        prices.indexOf(value) > prices.indexOf(previous),
    );
    if (told.length === 0 || !isChain) throw new Error(`The daemon's news of ${name} is wrong.`);
  }

  const stored = await subscribe(daemon, 'start');
  await until('the stored notifications', () => {
    const ids = new Set(stored.notifications.map(({ id }) => id));
    return heard.every(({ id }) => ids.has(id));
  });
  stored.stop();
}
