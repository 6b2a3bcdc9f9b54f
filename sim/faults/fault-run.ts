// One seeded run: clients work while faults strike, then all is healed and the outcome is judged.
import type { CqSummary } from '../../src/peer/views.ts';
import { attempt } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import { pick } from '../../src/runtime/random.ts';
import type { Host } from '../world/host.ts';
import { readStored, type Stored } from '../world/stored.ts';
import { Subscriber } from '../world/subscriber.ts';
import { Clients, EVERY_MS } from './clients.ts';
import { FaultContext, type Violation, valueAt } from './context.ts';
import {
  checkCopies,
  checkExpectation,
  checkMembership,
  checkPolling,
  isExcused,
  sourceOf,
} from './convergence.ts';
import { disable, type Mechanism } from './disable-mechanism.ts';
import { ExecutionChecker, heldBy } from './execution-checker.ts';
import { Nemesis } from './nemesis.ts';
import { NotificationChecker, Receiver } from './notification-checker.ts';
import { StreamChecker } from './stream-checker.ts';

const FAULTS_MS = 90_000;
const HEALING_MS = 50_000;

/** Mean times between events. */
const CLIENT_GAP_MS = 7_000;
const CHANGE_GAP_MS = 3_000;
const PUBLISH_GAP_MS = 2_000;
const RESUBSCRIBE_GAP_MS = 20_000;

export interface FaultOutcome {
  readonly violations: readonly Violation[];
  readonly trace: readonly string[];
  readonly faults: number;
  readonly notifications: number;
}

export function runFaults(seed: number, disabled?: Mechanism): Promise<FaultOutcome> {
  return new FaultRun(seed, disabled).run();
}

class FaultRun {
  readonly #context: FaultContext;
  readonly #nemesis: Nemesis;
  readonly #clients: Clients;
  readonly #notifications: NotificationChecker;
  readonly #executions: ExecutionChecker;
  readonly #stream: StreamChecker;
  readonly #webhook = new Receiver('the webhook');
  readonly #polled = new Set<string>();
  /** The ring key, count of firings and value of each baseline that a peer took, having had none. */
  readonly #firstReadings = new Set<string>();
  #isInjecting = true;
  #faults = 0;

  constructor(seed: number, disabled: Mechanism | undefined) {
    const context = new FaultContext(seed);
    this.#context = context;
    this.#nemesis = new Nemesis(context);
    this.#clients = new Clients(context);
    this.#stream = new StreamChecker(context);
    this.#notifications = new NotificationChecker(context);
    this.#executions = new ExecutionChecker(context, this.#nemesis);

    if (disabled) disable(context.simulation, disabled);
    this.#observe();
  }

  async run(): Promise<FaultOutcome> {
    const context = this.#context;
    const { timeline, random } = context.simulation;

    for (const [index, host] of context.hosts.entries())
      await timeline.finish(host.start(context.hosts.slice(0, index)));
    const first = context.hosts[0]?.peer;
    const subscriber = new Receiver('the subscriber');
    const connection = this.#subscribe(subscriber);
    await timeline.finish(
      Promise.all([
        this.#clients.create(),
        this.#clients.create(),
        first && this.#stream.post(first),
      ]),
    );

    // In some runs faults overlap heavily, and in others the overlay has time to recover from each.
    this.#repeat(required(pick(random, [3_000, 8_000, 25_000]), 'a gap'), () => {
      this.#faults++;
      this.#nemesis.injectFault();
    });
    this.#repeat(CLIENT_GAP_MS, () => void this.#clients.act());
    this.#repeat(PUBLISH_GAP_MS, () => void this.#stream.publish());
    this.#repeat(CHANGE_GAP_MS, () => this.#change());
    this.#repeat(RESUBSCRIBE_GAP_MS, () => connection.disconnect());
    await this.#watch(FAULTS_MS);

    this.#isInjecting = false;
    context.note('everything heals');
    this.#nemesis.heal();
    await this.#watch(HEALING_MS);

    await this.#judge([subscriber, this.#webhook]);
    this.#stream.judge(subscriber.notifications.values());

    const { violations, trace } = context;
    return { violations, trace, faults: this.#faults, notifications: this.#notifications.count };
  }

  #observe(): void {
    const context = this.#context;
    const { simulation, origins, hosts } = context;

    simulation.onStore = (host, { key, value }) => {
      const stored = readStored(value);
      if (!stored) return;

      this.#notifications.stored(host, key, stored);
      this.#executions.stored(host, key, stored);
      this.#noteFirstReading(host, key, stored);
    };
    simulation.web.onAttempt = (url, client) => {
      this.#polled.add(url);
      for (const host of hosts) if (host === client) this.#executions.fetched(host);
    };
    simulation.web.serve = (url) => {
      const origin = origins.find((candidate) => candidate.url === url);
      return origin && { value: valueAt(origin) };
    };
    simulation.web.receive = (_url, notification) => {
      if (context.isTargetUp) this.#notifications.received(this.#webhook, notification);
      return context.isTargetUp;
    };
  }

  #noteFirstReading(host: Host, key: string, stored: Stored): void {
    if (stored.kind !== 'cq' || stored.state?.executor !== host.id) return;

    const { since, fired, trigger } = stored.state.progress;
    const before = readStored(host.disk.tables.entries.get(key));
    const earlier = before?.kind === 'cq' ? before.state?.progress : undefined;
    if (!trigger || (earlier?.trigger && earlier.since === since)) return;
    this.#firstReadings.add(`${key} ${fired} ${trigger.baseline.value}`);
  }

  #subscribe(receiver: Receiver): Subscriber {
    const subscriber: Subscriber = new Subscriber(
      this.#context.simulation,
      () => this.#context.hosts,
      (notification) =>
        this.#notifications.received(receiver, notification, subscriber.connections),
    );
    return subscriber;
  }

  #change(): void {
    const origin = required(
      pick(this.#context.simulation.random, this.#context.origins),
      'an origin',
    );

    origin.count++;
    this.#context.note(`  ${valueAt(origin)}`);
  }

  #repeat(meanGapMs: number, act: () => void): void {
    const { timeline, random } = this.#context.simulation;
    timeline.after(-Math.log(1 - random()) * meanGapMs, () => {
      if (!this.#isInjecting) return;
      act();
      this.#repeat(meanGapMs, act);
    });
  }

  async #watch(durationMs: number): Promise<void> {
    for (let elapsedMs = 0; elapsedMs < durationMs; elapsedMs += 500) {
      await this.#context.simulation.timeline.run(500);
      this.#executions.check();
    }
  }

  async #judge(receivers: readonly Receiver[]): Promise<void> {
    const context = this.#context;
    const { timeline } = context.simulation;
    const { expected } = this.#clients;
    const peer = context.hosts[0]?.awake;
    const listed = (peer && (await timeline.finish(attempt(peer.list())))?.cqs) ?? [];

    checkMembership(context);
    checkCopies(context);
    for (const one of expected)
      checkExpectation(
        context,
        one,
        listed.find(({ name }) => name === one.name),
      );
    this.#checkReported(listed, receivers);

    // A last change checks that every CQ still runs, and a new subscriber that the inbox is
    // complete.
    const newcomer = new Receiver('a new subscriber');
    this.#subscribe(newcomer);
    this.#polled.clear();
    for (const origin of context.origins) origin.count++;
    await this.#watch(3 * EVERY_MS);

    checkPolling(context, this.#polled, listed, expected);
    this.#checkReported(listed, receivers);

    const isOwed = (name: string): boolean =>
      expected.some((one) => one.name === name && !one.isTerminateSent && !isExcused(context, one));
    for (const receiver of [...receivers, newcomer])
      this.#notifications.checkDelivered(receiver, isOwed);
  }

  /** Whether the CQ took this value as its first reading, which by design is not reported. */
  #isFirstReading(id: string, value: string): boolean {
    return heldBy(this.#context.hosts).some(
      ({ key, stored }) =>
        stored.kind === 'cq' &&
        stored.signed.id === id &&
        stored.signed.place === key &&
        this.#firstReadings.has(`${key} ${stored.state?.progress.fired} ${value}`),
    );
  }

  /** Guarantee 4: the value that an origin has settled on was reported, unless it was a first reading. */
  #checkReported(listed: readonly CqSummary[], receivers: readonly Receiver[]): void {
    const context = this.#context;

    for (const { id, name, definition } of listed) {
      const origin = context.origins.find(({ url }) => url === sourceOf(definition));
      const expected = this.#clients.expected.find((one) => one.name === name);
      if (!origin || !expected || isExcused(context, expected)) continue;

      const value = valueAt(origin);
      if (this.#isFirstReading(id, value) || this.#notifications.wasLost(name, value)) continue;
      for (const receiver of receivers) {
        if (this.#notifications.isLatestReport(receiver, name, value)) continue;
        context.violate('4', `The last that ${name} told ${receiver.label} was not that ${value}`);
      }
    }
  }
}
