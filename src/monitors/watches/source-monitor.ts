// Polls one source for all the CQs on it: one fetch for each tick, one extraction for each item.
import { extractionKeyOf, type Reading } from '../../cq/watch/reading.ts';
import type { Poll } from '../../cq/watch/watch.ts';
import type { Cancel } from '../../runtime/clock.ts';
import { getOrAdd, groupBy } from '../../runtime/collections.ts';
import { fractionOf } from '../../runtime/hash.ts';
import { required } from '../../runtime/invariant.ts';
import type { Tasks } from '../../runtime/tasks.ts';
import type { SourceReader } from '../../sources/source-reader.ts';
import { EARLY_READ_GAP_MS, TICK_GRAIN_MS, WALL_CLOCK_CHECK_MS } from '../limits.ts';
import type { Freezes } from '../run.ts';
import { SecondOpinion, type SourceTrials } from '../second-opinion.ts';
import type { History } from './history.ts';
import type { PollStatistics } from './poll-statistics.ts';
import { TriggerGroup, type Watcher } from './trigger-group.ts';

const DAY_MS = 24 * 3_600_000;

/** What a monitor needs from the peer around it. */
export interface MonitorHost {
  readonly tasks: Tasks;
  readonly freezes: Freezes;
  readonly trials: SourceTrials;
  readonly history: History;
}

export class SourceMonitor {
  readonly #reader: SourceReader;
  readonly #host: MonitorHost;
  readonly #statistics: PollStatistics;
  /** The same on every peer and for every interval, so ticks coincide here and differ between sources. */
  readonly #phaseMs: number;
  readonly #groups = new Map<string, TriggerGroup>();
  readonly #closing = new AbortController();
  #timer: { readonly at: number; readonly cancel: Cancel } | undefined;
  #isChecking = false;
  #earlyAt = Number.POSITIVE_INFINITY;
  #lastEarlyAt = Number.NEGATIVE_INFINITY;
  #notBefore = 0;
  #secondOpinion: SecondOpinion | undefined;
  #size = 0;
  /** Caches `fetchesPerSecond`, which every bid and every sample of the load asks for. */
  #rate: number | undefined;

  constructor(
    fetchKey: string,
    reader: SourceReader,
    host: MonitorHost,
    statistics: PollStatistics,
  ) {
    this.#statistics = statistics;
    this.#reader = reader;
    this.#host = host;
    this.#phaseMs =
      Math.floor((fractionOf('phase', fetchKey) * DAY_MS) / TICK_GRAIN_MS) * TICK_GRAIN_MS;
  }

  /** How many CQs it serves. */
  get size(): number {
    return this.#size;
  }

  /** At the busiest of its schedules, since the ticks of the others mostly coincide with those. */
  get fetchesPerSecond(): number {
    this.#rate ??= [...this.#groups.values()].reduce((rate, { watch, dueAt }) => {
      return Math.max(rate, 1_000 / (watch.schedule.next(dueAt, this.#phaseMs) - dueAt) || 0);
    }, 0);
    return this.#rate;
  }

  /** With `earlyInMs`, the watcher gets a reading then rather than waiting for its schedule. */
  add(watcher: Watcher, watch: Poll, earlyInMs: number | undefined): TriggerGroup {
    const now = this.#host.tasks.clock.now();
    const group = getOrAdd(this.#groups, groupKeyOf(watch), () => new TriggerGroup(watch));
    group.dueAt ||= watch.schedule.next(now, this.#phaseMs);
    group.add(watcher, earlyInMs !== undefined);
    this.#size++;
    this.#rate = undefined;

    if (earlyInMs !== undefined) {
      const allowedAt = Math.min(this.#lastEarlyAt, now) + EARLY_READ_GAP_MS;
      this.#earlyAt = Math.min(this.#earlyAt, Math.max(now + earlyInMs, allowedAt));
    }
    this.#wakeAt(Math.min(group.dueAt, this.#earlyAt));
    return group;
  }

  remove(watcher: Watcher, group: TriggerGroup): void {
    group.remove(watcher);
    if (group.members.size === 0) this.#groups.delete(groupKeyOf(group.watch));
    this.#rate = undefined;
    if (--this.#size > 0) return;

    this.#timer?.cancel();
    this.#closing.abort();
  }

  #wakeAt(wantedAt: number): void {
    const at = Math.max(wantedAt, this.#notBefore);
    if (this.#isChecking || this.#size === 0 || at >= (this.#timer?.at ?? Number.POSITIVE_INFINITY))
      return;

    this.#timer?.cancel();
    const delayMs = at - this.#host.tasks.clock.now();
    const cancel = this.#host.tasks.after(Math.min(delayMs, WALL_CLOCK_CHECK_MS), async () => {
      this.#timer = undefined;
      if (delayMs > WALL_CLOCK_CHECK_MS) return this.#wakeForNext();

      this.#isChecking = true;
      try {
        await this.#check(at);
      } finally {
        this.#isChecking = false;
        this.#wakeForNext();
      }
    });
    this.#timer = { at, cancel };
  }

  #wakeForNext(): void {
    const now = this.#host.tasks.clock.now();
    let at = this.#earlyAt;
    for (const group of this.#groups.values()) {
      // A clock that was set back must not leave a check waiting for the old time.
      group.dueAt = Math.min(group.dueAt, group.watch.schedule.next(now + 50, this.#phaseMs));
      at = Math.min(at, group.dueAt);
    }
    this.#wakeAt(at);
  }

  async #check(tickAt: number): Promise<void> {
    const { freezes, history } = this.#host;
    const freezesBefore = freezes.count();
    await freezes.confirmed();

    // A timer may fire a moment before the wall clock agrees.
    const now = Math.max(tickAt, this.#host.tasks.clock.now());
    const due = new Set([...this.#groups.values()].filter(({ dueAt }) => dueAt <= now));
    const groups = [...this.#groups.values()].filter(
      (group) => due.has(group) || group.awaitingEarlyRead.size > 0,
    );
    if (groups.length > due.size) this.#lastEarlyAt = now;
    this.#earlyAt = Number.POSITIVE_INFINITY;
    if (groups.length === 0) return;

    if (due.size > 0) this.#statistics.started(now - tickAt);
    this.#statistics.originRequests++;
    for (const group of groups) group.startRead();
    const byItem = [...groupBy(groups, ({ itemKey }) => itemKey).values()];
    const readings = await this.#read(byItem);

    // What was read before a freeze is stale, and a timeout across one says nothing of the source.
    if (freezes.count() !== freezesBefore) {
      this.#earlyAt = now;
      return;
    }

    const readAt = this.#host.tasks.clock.now();
    this.#rate = undefined;
    for (const [index, reading] of readings.entries()) {
      for (const group of required(byItem[index], "a reading's groups")) {
        if (due.has(group))
          group.dueAt = group.watch.schedule.next(Math.max(now, readAt), this.#phaseMs);
        if (group.members.size === 0) continue;

        const checks = due.has(group) ? group.members.size : group.awaitingEarlyRead.size;
        this.#statistics.checks += checks;
        if (reading.kind !== 'value') this.#statistics.failedChecks += checks;

        history.note(group, reading);
        group.offer(reading, readAt, due.has(group));
      }
    }
  }

  async #read(byItem: readonly TriggerGroup[][]): Promise<Reading[]> {
    const { clock } = this.#host.tasks;
    const groups = byItem.flat();
    const extractions = byItem.flatMap(([group]) => group?.watch.extraction ?? []);
    const timeoutMs = groups.reduce((most, { watch }) => Math.max(most, watch.timeoutMs), 0);
    const options = { timeoutMs, signal: this.#closing.signal };

    let result = await this.#reader.read(extractions, options);
    if (!result.unreachable) this.#secondOpinion = undefined;
    else if (this.#size > 0) {
      this.#secondOpinion ??= new SecondOpinion(clock);
      await this.#secondOpinion.seek(
        () => this.#host.trials.trySources(this.#cqs()),
        // The source may have been down for only a moment, which is no reason to move.
        async () => {
          result = await this.#reader.read(extractions, options);
          return result.unreachable;
        },
      );
    }

    this.#notBefore = result.waitMs === undefined ? 0 : clock.now() + result.waitMs;
    return result.readings;
  }

  #cqs(): string[] {
    return [...this.#groups.values()].flatMap(({ members }) =>
      Array.from(members, ({ key }) => key),
    );
  }
}

function groupKeyOf({ extraction, schedule, timeoutMs }: TriggerGroup['watch']): string {
  return `${schedule.key} ${timeoutMs} ${extractionKeyOf(extraction)}`;
}
