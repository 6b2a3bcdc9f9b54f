// One watch on its executor: turns readings into events, and moves on only once they are stored.

import type { Spec } from '../../cq/signing/signed-definition.ts';
import type { Reading } from '../../cq/watch/reading.ts';
import type { Trigger, Wake } from '../../cq/watch/trigger.ts';
import type { Watch } from '../../cq/watch/watch.ts';
import type { RingKey } from '../../dht/key.ts';
import type { Progress } from '../../replication/kinds/cq-entry.ts';
import type { Cancel } from '../../runtime/clock.ts';
import { attempt } from '../../runtime/errors.ts';
import { interned } from '../../runtime/intern.ts';
import { whatIsNew } from '../../values/difference.ts';
import { CRON_GRACE_MS, FAILURES_BEFORE_FAILING } from '../limits.ts';
import { progressUnder, type Run, type RunEvent, type RunHost, type Step } from '../run.ts';
import { awaitStop, stopAfter } from '../stopping.ts';
import type { Poller } from './poller.ts';
import type { TriggerGroup, Watcher } from './trigger-group.ts';

export interface WatchHost extends RunHost {
  readonly poller: Poller;
}

export class WatchRun implements Run, Watcher {
  readonly key: RingKey;
  group: TriggerGroup | undefined;
  readonly #host: WatchHost;
  /** Only these parts of the watch are kept, since its group has the rest. */
  readonly #trigger: Trigger;
  readonly #query: Watch['query'];
  readonly #stop: Watch['stop'];
  readonly #cancelStop: Cancel | undefined;
  #progress: Progress;
  #failures = 0;
  #isBusy = false;
  #isBehind = false;
  /** The newest reading that came while a step was being stored. */
  #missed: Reading | undefined;

  constructor(
    key: RingKey,
    watch: Watch,
    spec: Spec,
    stored: Progress | undefined,
    host: WatchHost,
  ) {
    this.key = key;
    this.#trigger = watch.trigger;
    this.#query = watch.query;
    this.#stop = watch.stop;
    this.#host = host;
    const { since, fired, trigger, answer, failing } = progressUnder(spec.since, stored);
    this.#progress = { since: interned(since), fired, trigger, answer, failing };

    if (!spec.paused) this.group = host.poller.add(this, watch, this.#needsReadingNow(watch));

    const counts = { createdAt: spec.createdAt, fired };
    this.#cancelStop = awaitStop(host.tasks, watch.stop, counts, (event) =>
      this.#isBusy ? undefined : this.#take({ progress: this.#progress, events: [event] }),
    );
  }

  get wake(): Wake {
    const isUnsettled = this.#isBusy || this.#isBehind || this.#failures > 0;
    if (isUnsettled || this.#progress.failing !== undefined) return 'always';
    return this.#trigger.wake(this.#progress.trigger);
  }

  /** The trigger could not judge the last reading. `new items` can judge an empty list. */
  get isUnreadable(): boolean {
    return this.#failures > 0;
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
    const progress = this.#progress;
    const { since, answer, failing } = progress;
    const judgement = this.#trigger.judge(progress.trigger, reading, this.#host.tasks.clock.now());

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
    const stopped = stopAfter(this.#stop, fired);
    if (stopped) events.push(stopped);

    // Spelt out: Node 20 makes a new hidden class each time that a spread is followed by a new key.
    return { progress: { since, fired, trigger: state, answer }, events };
  }

  /** If the step cannot be stored, the next reading is judged as if it had not happened. */
  async #take(step: Step): Promise<void> {
    this.#isBusy = true;
    try {
      const answered = await this.#withQuery(step);
      if (await attempt(this.#host.committer.commit(this, answered)))
        this.#progress = answered.progress;
      else this.#isBehind = true;
    } finally {
      const missed = this.#missed;
      this.#isBusy = false;
      this.#missed = undefined;
      if (missed && this.group) this.observe(missed);
      this.group?.reindex(this);
    }
  }

  /** The query part gives what is new since the last firing. If it fails, the firing still goes out. */
  async #withQuery(step: Step): Promise<Step> {
    const query = this.#query;
    if (!query || !step.events.some(({ kind }) => kind === 'fired')) return step;

    const { reading } = await this.#host.poller.readOnce(
      query.request,
      query.extraction,
      query.timeoutMs,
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

  /** A cron watch that has its baseline keeps to its hours, even when it moves to another peer. */
  #needsReadingNow({ schedule }: Watch): boolean {
    const now = this.#host.tasks.clock.now();
    const ignoresPhase = schedule.next(now, 0) === schedule.next(now, 1);
    return !ignoresPhase || !this.#progress.trigger || schedule.next(now - CRON_GRACE_MS, 0) <= now;
  }
}
