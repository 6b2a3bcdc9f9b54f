// One watch on its executor: turns readings into events, and moves on only once they are stored.
import { whatIsNew } from '../cq/difference.ts';
import type { StoredNotification } from '../cq/notification.ts';
import type { Reading, Value } from '../cq/reading.ts';
import type { Terms } from '../cq/signed-definition.ts';
import type { Wake } from '../cq/trigger.ts';
import type { Watch } from '../cq/watch.ts';
import type { RingKey } from '../dht/key.ts';
import type { Progress } from '../replication/kinds/cq-entry.ts';
import type { Cancel } from '../runtime/clock.ts';
import { attempt } from '../runtime/errors.ts';
import type { Tasks } from '../runtime/tasks.ts';
import { CRON_GRACE_MS, FAILURES_BEFORE_FAILING, WALL_CLOCK_CHECK_MS } from './limits.ts';
import type { Poller } from './poller.ts';
import type { TriggerGroup, Watcher } from './trigger-group.ts';

const STOP_RETRY_MS = 1_000;

export interface RunEvent {
  readonly kind: StoredNotification['kind'];
  readonly value?: Value;
  /** From the stored state alone, so that every executor derives the same id from it. */
  readonly previous?: Value;
  readonly result?: Value;
  readonly reason?: string;
}

export interface Step {
  readonly progress: Progress;
  /** A `stopped` event ends the CQ. */
  readonly events: readonly RunEvent[];
}

export interface RunHost {
  readonly tasks: Tasks;
  readonly poller: Poller;
  /** Stores state and notifications together. Rejects if it could not; the run then stays as it was. */
  commit(run: WatchRun, step: Step): Promise<true>;
}

export class WatchRun implements Watcher {
  readonly key: RingKey;
  readonly watch: Watch;
  group: TriggerGroup | undefined;
  readonly #host: RunHost;
  readonly #since: string;
  #progress: Progress;
  #failures = 0;
  #isBusy = false;
  #isBehind = false;
  /** The newest reading that came while a step was being stored. */
  #missed: Reading | undefined;
  #cancelStop: Cancel | undefined;

  constructor(
    key: RingKey,
    watch: Watch,
    terms: Terms,
    stored: Progress | undefined,
    host: RunHost,
  ) {
    this.key = key;
    this.watch = watch;
    this.#host = host;
    this.#since = terms.since;
    this.#progress = this.#ownPartOf(stored);

    if (!terms.paused) this.group = host.poller.add(this, this.#needsReadingNow());

    const { stop } = watch;
    if (stop && 'at' in stop) this.#stopAt(stop.at);
    if (stop && 'afterMs' in stop) this.#stopAt(terms.createdAt + stop.afterMs);
    if (stop && 'notifications' in stop && this.#progress.fired >= stop.notifications)
      this.#stopAt(0);
  }

  get wake(): Wake {
    const isUnsettled = this.#isBusy || this.#isBehind || this.#failures > 0;
    if (isUnsettled || this.#progress.failing !== undefined) return 'always';
    return this.watch.trigger.wake(this.#progress.trigger);
  }

  /** Takes over state that another executor wrote, as when a partition heals. */
  adopt(stored: Progress | undefined): void {
    this.#progress = this.#ownPartOf(stored);
    this.#isBehind = true;
    this.group?.refile(this);
  }

  close(): void {
    this.#cancelStop?.();
    if (this.group) this.#host.poller.remove(this, this.group);
    this.group = undefined;
  }

  observe(reading: Reading): void {
    if (this.#isBusy) {
      this.#missed = reading;
      return;
    }

    this.#isBehind = false;
    const step = this.#judge(reading);
    if (step) void this.#host.tasks.run(() => this.#take(step));
  }

  #judge(reading: Reading): Step | undefined {
    const { failing, ...progress } = this.#progress;
    const judgement = this.watch.trigger.judge(
      progress.trigger,
      reading,
      this.#host.tasks.clock.now(),
    );

    if (judgement.kind === 'unreadable') {
      if (++this.#failures < FAILURES_BEFORE_FAILING || failing !== undefined) return undefined;

      const { reason } = judgement;
      return { progress: { ...progress, failing: reason }, events: [{ kind: 'failing', reason }] };
    }

    this.#failures = 0;
    const { state, event } = judgement;
    const events: RunEvent[] = failing === undefined ? [] : [{ kind: 'recovered' }];
    if (event) events.push(event);
    if (state === progress.trigger && events.length === 0) return undefined;

    const fired = progress.fired + Number(event?.kind === 'fired');
    const { stop } = this.watch;
    if (stop && 'notifications' in stop && fired >= stop.notifications) {
      events.push({
        kind: 'stopped',
        reason: `It has fired ${fired === 1 ? 'once' : `${fired} times`}.`,
      });
    }
    return { progress: { ...progress, fired, trigger: state }, events };
  }

  /** If the step cannot be stored, the next reading is judged as if it had not happened. */
  async #take(step: Step): Promise<void> {
    this.#isBusy = true;
    try {
      const answered = await this.#withQuery(step);
      if (await attempt(this.#host.commit(this, answered))) this.#progress = answered.progress;
      else this.#isBehind = true;
    } finally {
      const missed = this.#missed;
      this.#isBusy = false;
      this.#missed = undefined;
      if (missed && this.group) this.observe(missed);
      this.group?.refile(this);
    }
  }

  /** The query part gives what is new since the last firing. If it fails, the firing still goes out. */
  async #withQuery(step: Step): Promise<Step> {
    const { query, timeoutMs } = this.watch;
    if (!query || !step.events.some(({ kind }) => kind === 'fired')) return step;

    const { reading } = await this.#host.poller.readOnce(
      query.request,
      query.extraction,
      timeoutMs,
    );
    const isRead = reading.kind === 'value';
    const addition = isRead
      ? { result: whatIsNew(step.progress.answer, reading.value) }
      : { reason: `The query could not be read: ${reading.reason}` };

    return {
      progress: isRead ? { ...step.progress, answer: reading.value } : step.progress,
      events: step.events.map((event) =>
        event.kind === 'fired' ? { ...event, ...addition } : event,
      ),
    };
  }

  #stopAt(time: number): void {
    const { tasks } = this.#host;
    this.#cancelStop = tasks.after(
      Math.min(time - tasks.clock.now(), 10 * WALL_CLOCK_CHECK_MS),
      async () => {
        if (tasks.clock.now() < time) return this.#stopAt(time);

        this.#stopAt(tasks.clock.now() + STOP_RETRY_MS);
        if (this.#isBusy) return;

        const events = [{ kind: 'stopped', reason: 'Its stop condition was met.' } as const];
        await this.#take({ progress: this.#progress, events });
      },
    );
  }

  /** A cron watch that has its baseline keeps to its hours, even when it moves to another peer. */
  #needsReadingNow(): boolean {
    const { schedule } = this.watch;
    const now = this.#host.tasks.clock.now();
    const ignoresPhase = schedule.next(now, 0) === schedule.next(now, 1);
    return !ignoresPhase || !this.#progress.trigger || schedule.next(now - CRON_GRACE_MS, 0) <= now;
  }

  /** A baseline from before the source or the item changed is not comparable. */
  #ownPartOf(stored: Progress | undefined): Progress {
    if (stored?.since === this.#since) return stored;
    return { since: this.#since, fired: stored?.fired ?? 0, failing: stored?.failing };
  }
}
