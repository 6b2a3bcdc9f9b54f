// `sim churn`: the whole protocol, message by message, while peers crash and others join.
import { parseDefinition } from '../../src/cq/definition.ts';
import type { Account } from '../../src/cq/signing/signature.ts';
import { chunks, groupBy } from '../../src/runtime/collections.ts';
import { required } from '../../src/runtime/invariant.ts';
import { pick } from '../../src/runtime/random.ts';
import type { Chart, Point } from '../report/chart.ts';
import type { Facts, Outcome } from '../report/page.ts';
import type { Progress } from '../report/progress.ts';
import { Simulation } from '../world/simulation.ts';
import { readStored } from '../world/stored.ts';
import { Subscriber } from '../world/subscriber.ts';
import { ITEMS_PER_SOURCE, Origins, urlOf, type WatchedItem } from './origins.ts';
import { Population } from './population.ts';
import { Takeovers } from './takeovers.ts';

export interface ChurnFlags {
  readonly peers: number;
  readonly cqs: number;
  readonly minutes: number;
  /** In milliseconds. */
  readonly serviceTime: number;
  readonly rf: number;
  readonly seed: number;
}

const MINUTE_MS = 60_000;
const CQS_PER_SOURCE = 20;
const ACCOUNTS_POSTING_AT_ONCE = 20;
const WIDE_AREA = { delayMs: [10, 80], loss: 0, duplication: 0 } as const;

/** An item keeps each value for the least time, and then for a random time with this mean. */
const VALUE_LASTS_LEAST_MS = 5 * MINUTE_MS;
const VALUE_LASTS_MEAN_MS = 120 * MINUTE_MS;

/** Calm before the crashes, for first readings, and after them, for the last reports. */
const CALM_BEFORE_MS = MINUTE_MS / 2;
const CALM_AFTER_MS = 2 * MINUTE_MS;
const FINAL_CHECKS = 4;
const FINAL_CHECK_GAP_MS = 10_000;
const STEP_MS = 250;

export function churn(flags: ChurnFlags, progress: Progress): Promise<Outcome> {
  return new ChurnRun(flags, progress).run();
}

class ChurnRun {
  readonly #flags: ChurnFlags;
  readonly #progress: Progress;
  readonly #simulation: Simulation;
  readonly #population: Population;
  readonly #origins = new Origins();
  readonly #takeovers = new Takeovers();
  /** What each CQ watches, by name, and its id once it is acknowledged. */
  readonly #cqs = new Map<string, WatchedItem & { id?: string }>();
  readonly #stored = new Set<string>();
  readonly #received = new Set<string>();
  readonly #curves: Record<'crashes' | 'notifications', Point[]> = {
    crashes: [],
    notifications: [],
  };
  #crashes = 0;
  #isChurning = false;

  constructor(flags: ChurnFlags, progress: Progress) {
    const simulation = new Simulation(flags.seed, WIDE_AREA);
    this.#flags = flags;
    this.#progress = progress;
    this.#simulation = simulation;
    this.#population = new Population(simulation, flags.peers, flags.rf);

    simulation.web.serve = (url) => this.#origins.serve(url);
    simulation.onStore = (host, { key, value }) => {
      this.#takeovers.stored(host, key);
      const stored = key.includes('/') ? readStored(value) : undefined;
      if (stored?.kind === 'outbox') this.#stored.add(stored.notification.id);
    };
  }

  async run(): Promise<Outcome> {
    const { peers, cqs, minutes, serviceTime, rf, seed } = this.#flags;
    await this.#population.grow((fraction) => this.#progress('joining', fraction));
    await this.#post();
    await this.#runFor('first readings', CALM_BEFORE_MS);

    const before = this.#population.lookups;
    const messagesBefore = this.#simulation.network.messages;
    this.#startChurn();
    await this.#runFor('churning', minutes * MINUTE_MS);
    this.#isChurning = false;
    const after = this.#population.lookups;
    const messages = this.#simulation.network.messages - messagesBefore;
    await this.#runFor('settling', CALM_AFTER_MS);
    const running = await this.#survivors();

    return {
      title: 'Churn',
      settings: { peers, cqs, minutes, serviceTimeMinutes: serviceTime / MINUTE_MS, rf, seed },
      summary: {
        crashes: this.#crashes,
        notifications: this.#received.size,
        ...this.#judge(running),
        meanLookupHops: (after.hops - before.hops) / (after.lookups - before.lookups || 1),
        takeoverP99Seconds: this.#takeovers.percentileMs(0.99) / 1_000,
        messagesPerPeerSecond: messages / peers / (minutes * 60),
      },
      charts: this.#charts(),
    };
  }

  async #post(): Promise<void> {
    const { timeline, random } = this.#simulation;
    const { accounts } = this.#population;
    const sources = Math.ceil(this.#flags.cqs / CQS_PER_SOURCE);
    for (let index = 0; index < this.#flags.cqs; index++) {
      const watched = {
        source: Math.floor(random() * sources),
        item: Math.floor(random() * ITEMS_PER_SOURCE),
      };
      this.#cqs.set(`cq${index}`, watched);
    }

    let done = 0;
    const post = async ([account, own]: [
      Account | undefined,
      [string, WatchedItem][],
    ]): Promise<void> => {
      const hosts = account ? this.#population.hostsOf(account) : [];
      const definitions = own.map(([name, { source, item }]) =>
        parseDefinition({ name, source: urlOf(source), item: `json:$[${item}]`, every: '1m' }),
      );

      for (const { id, name } of (await pick(random, hosts)?.peer?.post(definitions)) ?? []) {
        required(this.#cqs.get(name), 'a posted CQ').id = id;
      }
      done += own.length;
      this.#progress('posting', done / this.#flags.cqs);
    };
    for (const wave of chunks(
      [...groupBy(this.#cqs, ([, { source }]) => accounts[source % accounts.length])],
      ACCOUNTS_POSTING_AT_ONCE,
    )) {
      await timeline.finish(Promise.all(wave.map(post)), 60 * MINUTE_MS);
    }

    for (const account of accounts) {
      new Subscriber(
        this.#simulation,
        () => this.#population.hostsOf(account),
        (notification) => {
          this.#received.add(notification.id);
          this.#origins.reported(notification);
        },
      );
    }
  }

  #startChurn(): void {
    const { peers, serviceTime } = this.#flags;
    const { timeline, random } = this.#simulation;
    this.#isChurning = true;

    // Service times are exponential, so crashes are one Poisson process over all peers.
    this.#repeat(0, serviceTime / peers, () => {
      const slot = Math.floor(random() * peers);
      const host = this.#population.hosts[slot];
      if (host) this.#takeovers.crashed(host, timeline.now);
      this.#population.crash(slot);
      this.#crashes++;
    });

    const items = groupBy(
      this.#cqs.values(),
      ({ source, item }) => source * ITEMS_PER_SOURCE + item,
    );
    for (const [watched] of items.values()) {
      if (watched)
        this.#repeat(VALUE_LASTS_LEAST_MS, VALUE_LASTS_MEAN_MS, () =>
          this.#origins.change(watched),
        );
    }
  }

  #repeat(leastGapMs: number, meanGapMs: number, act: () => void, offsetMs = 0): void {
    const { timeline, random } = this.#simulation;
    timeline.after(offsetMs - Math.log(1 - random()) * meanGapMs, () => {
      if (!this.#isChurning) return;
      act();
      this.#repeat(leastGapMs, meanGapMs, act, leastGapMs);
    });
  }

  async #runFor(stage: string, durationMs: number): Promise<void> {
    const { timeline } = this.#simulation;
    for (let elapsedMs = 0; elapsedMs < durationMs; elapsedMs += STEP_MS) {
      await timeline.run(STEP_MS);
      this.#takeovers.check(timeline.now);
      this.#progress(stage, elapsedMs / durationMs);

      if (!this.#isChurning || elapsedMs % (MINUTE_MS / 4) !== 0) continue;
      this.#curves.crashes.push([elapsedMs / MINUTE_MS, this.#crashes]);
      this.#curves.notifications.push([elapsedMs / MINUTE_MS, this.#received.size]);
    }
  }

  /** The ids of the CQs that a live peer runs. It looks several times, since some are always on the move. */
  async #survivors(): Promise<Set<string>> {
    const running = new Set<string>();
    for (let look = 0; look < FINAL_CHECKS; look++) {
      for (const { peer, disk } of this.#population.hosts) {
        for (const key of peer?.roles.executions.claimed.keys() ?? []) {
          const stored = readStored(disk.tables.entries.get(key));
          if (stored?.kind === 'cq') running.add(stored.signed.id);
        }
      }
      if (running.size === this.#cqs.size) break;
      await this.#runFor('settling', FINAL_CHECK_GAP_MS);
    }
    return running;
  }

  /** Every change should have been reported, so those of a lost CQ count as missed too. */
  #judge(running: ReadonlySet<string>): Facts {
    const totals = {
      lostCqs: 0,
      lostNotifications: 0,
      missedChanges: 0,
      duplicateNotifications: 0,
    };
    for (const [name, cq] of this.#cqs) {
      const { missed, repeated } = this.#origins.judge(name, cq);
      totals.lostCqs += Number(cq.id === undefined || !running.has(cq.id));
      totals.missedChanges += missed;
      totals.duplicateNotifications += repeated;
    }
    for (const id of this.#stored) totals.lostNotifications += Number(!this.#received.has(id));
    return totals;
  }

  #charts(): Chart[] {
    const percentiles = Array.from({ length: 100 }, (_, at): Point => {
      return [this.#takeovers.percentileMs((at + 1) / 100) / 1_000, at + 1];
    });

    return [
      {
        title: 'Crashes and notifications so far',
        xLabel: 'minutes',
        yLabel: 'count',
        series: Object.entries(this.#curves).map(([name, points]) => ({ name, points })),
      },
      {
        title: 'Time from a crash until its CQs run again',
        xLabel: 'seconds',
        yLabel: '% of takeovers',
        series: [{ name: 'takeovers', points: percentiles }],
      },
    ];
  }
}
