// All the inputs of a running query, as one bounded queue of work in the order in which it came.

import type { StreamInput } from '../../../cq/stream/stream-query.ts';
import type { RingKey } from '../../../dht/key.ts';
import type { QueryStatistics } from '../../../operators/query/statistics.ts';
import type { Cancel } from '../../../runtime/clock.ts';
import type { Tasks } from '../../../runtime/tasks.ts';
import type { ValueObject } from '../../../values/value.ts';
import { FAILURES_BEFORE_FAILING } from '../../limits.ts';
import { SecondOpinion, type SourceTrials } from '../../second-opinion.ts';
import type { Work, WorkQueue } from '../work-queue.ts';
import type { InputListener, InputSources } from './input-sources.ts';
import { type InputReport, InputState } from './input-state.ts';
import type { PublishedStreams } from './published.ts';

export interface InputHost {
  readonly tasks: Tasks;
  readonly inputSources: InputSources;
  readonly published: PublishedStreams;
  readonly trials: SourceTrials;
}

interface Wanted {
  readonly key: RingKey;
  readonly account: string;
  readonly inputs: readonly StreamInput[];
  readonly cursors: Readonly<Record<string, string>>;
  /** `failing` has been sent, and `recovered` has not. */
  readonly isFailing: boolean;
}

interface Consumer {
  readonly queue: WorkQueue;
  statistics(): QueryStatistics;
  onWork(): void;
  stop(reason: string): void;
}

export class Inputs {
  readonly #key: RingKey;
  readonly #account: string;
  readonly #host: InputHost;
  readonly #consumer: Consumer;
  readonly #states: readonly InputState[];
  readonly #closers: readonly Cancel[];
  readonly #queue: WorkQueue;
  /** Published streams that wait for room. */
  readonly #paused: (() => void)[] = [];
  readonly #secondOpinion: SecondOpinion;
  #isFailing: boolean;

  constructor(
    { key, account, inputs, cursors, isFailing }: Wanted,
    host: InputHost,
    consumer: Consumer,
  ) {
    const { watermark } = consumer.statistics();
    this.#key = key;
    this.#account = account;
    this.#host = host;
    this.#consumer = consumer;
    this.#queue = consumer.queue;
    this.#isFailing = isFailing;
    this.#secondOpinion = new SecondOpinion(host.tasks);
    this.#states = inputs.map(
      (input) => new InputState(input, host.tasks.clock, watermark, cursors[input.name]),
    );
    this.#closers = this.#states.map((state) =>
      host.inputSources.open(account, state.input, state.cursor, this.#listenerOf(state)),
    );
  }

  /** Call it after taking from the queue. */
  resumeIfRoom(): void {
    if (!this.#queue.isCrowded) for (const resume of this.#paused.splice(0)) resume();
  }

  reports(): InputReport[] {
    return this.#states.map(({ report }) => report);
  }

  /** A stream with rows still queued is not silent, however long ago they came. */
  tick(): void {
    if (this.#queue.hasWork) return;

    const { tasks } = this.#host;
    for (const state of this.#states) {
      if (state.input.source.kind === 'published') void tasks.run(() => this.#tickPublished(state));
      else this.#passTime(state, tasks.clock.now());
    }
  }

  /** A live source cannot be read again, so what it sent while nobody listened is gone. */
  reportDowntime(since: number): void {
    const live = this.#states.filter(({ input }) => input.source.kind === 'live');
    if (live.length === 0) return;

    const names = live.map(({ input }) => input.name).join(' and ');
    const gapMs = this.#host.tasks.clock.now() - since;
    this.reportGap(
      `Rows of ${names} since ${new Date(since).toISOString()} may be missing.`,
      gapMs,
    );
  }

  /** Tells the subscribers, and makes results inexact for as long as the missing rows could matter. */
  reportGap(reason: string, gapMs = 0): void {
    const now = this.#host.tasks.clock.now();
    const newest = this.#consumer.statistics().streams.flatMap(({ newest: time }) => time ?? []);
    // The gap lies beyond the rows that are still queued.
    const aheadMs = Math.max(0, gapMs) + this.#queue.waitedMs;
    const time = newest.length > 0 ? Math.max(...newest) + aheadMs : now;
    this.#add({
      call: { kind: 'missed', time: Math.floor(time) },
      event: { kind: 'rows', rows: [], exact: false, reason },
    });
  }

  close(): void {
    for (const close of this.#closers) close();
    for (const resume of this.#paused.splice(0)) resume();
  }

  async #tickPublished(state: InputState): Promise<void> {
    const { source } = state.input;
    const { cursor } = state;
    if (source.kind !== 'published' || state.isPeeking || !state.isSilent) return;

    state.isPeeking = true;
    const quietAt = await this.#host.published.quietAt(this.#account, source.stream, cursor);
    state.isPeeking = false;
    if (quietAt !== undefined && state.cursor === cursor) this.#passTime(state, quietAt);
  }

  #passTime(state: InputState, nowMs: number): void {
    const { streams } = this.#consumer.statistics();
    const newest = streams.find(({ name }) => name === state.input.name)?.newest ?? null;
    for (const call of state.tick(newest, nowMs)) this.#add({ call });
  }

  #listenerOf(state: InputState): InputListener {
    const { clock } = this.#host.tasks;
    let downSince: number | undefined;

    return {
      cq: this.#key,
      rows: (rows, arrivedAt, cursor) => this.#take(state, rows, arrivedAt, cursor),
      malformed: (reason) => state.skip(reason),
      gap: () =>
        this.reportGap(
          `Rows of ${state.input.name} may be missing.`,
          clock.now() - (downSince ?? clock.now()),
        ),
      up: () => {
        downSince = undefined;
        this.#up(state);
      },
      down: (reason, unreachable) => {
        downSince ??= clock.now();
        void this.#host.tasks.run(() => this.#down(state, reason, unreachable));
      },
    };
  }

  async #take(
    state: InputState,
    data: readonly ValueObject[],
    arrivedAt: number,
    at: string | undefined,
  ): Promise<void> {
    const stream = state.input.name;
    const rows = state.timed(data, arrivedAt);

    if (at !== undefined) {
      state.cursor = at;
      this.#add({ call: { kind: 'push', stream, rows }, cursor: { stream, at } });
      if (this.#queue.isCrowded) await new Promise<void>((resolve) => this.#paused.push(resolve));
      return;
    }

    const refusal = this.#queue.offer(stream, rows);
    if (refusal) this.#consumer.stop(refusal);
    this.#consumer.onWork();
  }

  #up(state: InputState): void {
    state.failures = 0;
    state.failure = undefined;
    if (!this.#isFailing || this.#states.some(({ failures }) => failures !== 0)) return;

    this.#isFailing = false;
    this.#add({ event: { kind: 'recovered' } });
  }

  async #down(state: InputState, reason: string, unreachable: boolean): Promise<void> {
    state.failures = (state.failures ?? 0) + 1;
    state.failure = reason;

    // One lost connection may be the source's doing. A failure to connect again may be this peer's.
    if (unreachable && state.failures > 1) {
      if (this.#secondOpinion.isPending) return;
      await this.#secondOpinion.seek(
        () => this.#host.trials.trySources([this.#key]),
        () => state.failures !== 0,
      );
    }

    if (this.#isFailing || state.failures < FAILURES_BEFORE_FAILING) return;
    this.#isFailing = true;
    this.#add({ event: { kind: 'failing', reason: `${state.input.name}: ${reason}` } });
  }

  #add(work: Work): void {
    this.#queue.add(work);
    this.#consumer.onWork();
  }
}
