// Notifications and resources of five daemons that lose a peer every minute.
import { loadavg } from 'node:os';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench } from '../support/benchmark.ts';
import { type Daemon, startOverlay } from '../support/daemons.ts';
import { serve } from '../support/servers.ts';
import { until } from '../support/waiting.ts';
import { Audit, type Verdict } from './audit.ts';
import { idleCostOf } from './idle.ts';
import { type Holding, holdingOf, levelsOf, type Sample } from './levels.ts';
import { Origin } from './origin.ts';
import { definitionOf, RISE_EVERY_MS, type Watch, workloadOf } from './workload.ts';

const PEERS = 5;
const MINUTE_MS = 60_000;
const SAMPLE_EVERY_MS = 5_000;
/** Within each minute. A peer stays down for long enough to be declared dead and replaced. */
const KILL_AT_MS = 20_000;
const RESTART_AT_MS = 30_000;

/** The first is never killed. */
type Daemons = [Daemon, ...Daemon[]];

type Audits = Record<'onSurvivor' | 'onKilledPeer' | 'webhook', Audit>;

export async function endurance(
  bench: Bench,
  { minutes, cqs }: { minutes: number; cqs: number },
): Promise<object> {
  const { sources, watches } = workloadOf(cqs, minutes * MINUTE_MS);
  const origin = await Origin.open(sources, RISE_EVERY_MS);
  const daemons = await startOverlay(bench, PEERS);
  const everStarted = new Set(daemons);

  const audits = await install(daemons, origin, watches);

  origin.run(minutes * MINUTE_MS);
  const samples = await killEachMinute(daemons, minutes, (minute) => {
    const { owed, received } = audits.onSurvivor.verdict();
    bench.say(`Minute ${minute}: ${received} of ${owed} notifications; ${describe(daemons)}`);
    for (const daemon of daemons) everStarted.add(daemon);
  });
  const loadAverage = loadavg()[2];
  const verdicts = await verdictsOf(audits);

  const errors = [...everStarted].flatMap(({ log }) => log.filter(isError));
  for (const error of errors.slice(0, 10)) bench.say(error);

  const figures = { minutes, cqs, kills: minutes, ...verdicts, levels: levelsOf(samples) };
  if (Object.values(verdicts).some(({ lost, wrong }) => lost + wrong > 0)) {
    throw new Error(`Notifications were lost or wrong: ${JSON.stringify(figures)}`);
  }

  await daemons[0].client.pause(watches.map(({ name }) => name));
  const { entries } = await daemons[0].client.status();
  const paused = { entries, ...(await idleCostOf(daemons)) };
  return { ...figures, errorsLogged: errors.length, loadAverage, paused };
}

/** Resolves once every CQ has its first reading, and the receivers listen. */
async function install(
  daemons: Daemons,
  origin: Origin,
  watches: readonly Watch[],
): Promise<Audits> {
  const hooked = watches.filter(({ usesWebhook }) => usesWebhook);
  const audits = {
    onSurvivor: new Audit(origin, watches),
    onKilledPeer: new Audit(origin, watches),
    webhook: new Audit(origin, hooked),
  };

  const { url } = await serve(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body) audits.webhook.hear(JSON.parse(body));
    response.writeHead(204).end();
  });
  const follow = async (audit: Audit, { client }: Daemon): Promise<void> => {
    const { signal } = new AbortController();
    for await (const heard of await client.subscribe({ from: 'start', signal })) audit.hear(heard);
  };
  const [survivor, firstKilled = survivor] = daemons;
  void follow(audits.onSurvivor, survivor);
  void follow(audits.onKilledPeer, firstKilled);

  await survivor.client.post(
    watches.map((watch) => definitionOf(watch, origin.urlOf(watch.source), url)),
  );
  await until('the first readings', async () => {
    for await (const { status } of survivor.client.cqs()) if (status !== 'ok') return false;
    return true;
  });
  return audits;
}

/** Each peer but the first takes its turn, and its new process takes its place in `daemons`. */
async function killEachMinute(
  daemons: Daemons,
  minutes: number,
  report: (minute: number) => void,
): Promise<Sample[]> {
  const startedAt = performance.now();
  const samples: Sample[] = [];

  for (let minute = 0; minute < minutes; minute++) {
    const reach = (ms: number): Promise<void> =>
      sleep(Math.max(0, startedAt + minute * MINUTE_MS + ms - performance.now()));

    for (let ms = SAMPLE_EVERY_MS; ms <= MINUTE_MS; ms += SAMPLE_EVERY_MS) {
      await reach(ms);
      const progress = (minute + ms / MINUTE_MS) / minutes;
      samples.push({ progress, holdings: daemons.map(holdingOf) });
      if (ms !== KILL_AT_MS) continue;

      const turn = 1 + (minute % (PEERS - 1));
      const victim = daemons[turn] ?? daemons[0];
      await victim.kill();
      await reach(RESTART_AT_MS);
      daemons[turn] = await victim.restart();
      ms = RESTART_AT_MS;
    }
    report(minute + 1);
  }
  return samples;
}

/** Waits for what is still on its way. What has not come by then is lost. */
async function verdictsOf(audits: Audits): Promise<Record<string, Verdict>> {
  const isWhole = (): boolean => Object.values(audits).every((audit) => audit.verdict().lost === 0);
  await until('the last notifications', isWhole).catch(() => {});

  return Object.fromEntries(Object.entries(audits).map(([name, audit]) => [name, audit.verdict()]));
}

function describe(daemons: Daemons): string {
  const holdings = daemons.map(holdingOf);
  const each = (measure: keyof Holding): string => holdings.map((one) => one[measure]).join(' ');
  return `memory ${each('memoryMb')} MB; disk ${each('diskMb')} MB; open files ${each('openFiles')}`;
}

function isError(line: string): boolean {
  return !/^\{"level":"(?:info|warn)"/.test(line);
}
