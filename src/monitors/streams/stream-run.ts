// One stream CQ on its executor. Its output is stored together with the input that produced it.
import type { Spec } from '../../cq/signing/signed-definition.ts';
import type { StreamQuery } from '../../cq/stream/stream-query.ts';
import type { RingKey } from '../../dht/key.ts';
import { checkOutput } from '../../operators/operator.ts';
import type { QueryStatistics } from '../../operators/query/statistics.ts';
import type { Entry } from '../../replication/entry.ts';
import type { Progress } from '../../replication/kinds/cq-entry.ts';
import type { Replicator } from '../../replication/replicator.ts';
import type { Cancel } from '../../runtime/clock.ts';
import { attempt, PeercqError } from '../../runtime/errors.ts';
import { progressUnder, type Run, type RunEvent, type RunHost } from '../run.ts';
import { awaitStop, stopAfter } from '../stopping.ts';
import { apply, type Call } from './call.ts';
import { HostedQuery, type QueryHost } from './hosted-query.ts';
import type { InputReport } from './inputs/input-state.ts';
import { type InputHost, Inputs } from './inputs/inputs.ts';
import {
  AWAITING_INBOX_MAX,
  OUTPUT_HOLD_MS,
  OUTPUT_HOLD_NOTIFICATIONS,
  RESTART_MS,
  RESTORE_ATTEMPTS,
  SAVE_AFTER_MS,
  SAVE_AFTER_ROWS,
  TICK_MS,
} from './limits.ts';
import { Output } from './output.ts';
import { callsBetween } from './rebuild.ts';
import { Replay } from './replay.ts';
import { load, type SavedState, Saver } from './saved-state.ts';
import type { Work } from './work-queue.ts';

export interface StreamHost extends RunHost, QueryHost, InputHost {
  readonly replicator: Replicator;
  /** Stores entries that a later step will refer to. */
  save(parts: readonly Entry[]): Promise<unknown>;
  /** How many of the CQ's notifications are not yet in the inbox. */
  awaitingInbox(key: RingKey): number;
  /** Replaces the run with one that starts from what is stored. */
  restart(run: Run): void;
}

interface StreamJob {
  readonly key: RingKey;
  readonly account: string;
  readonly spec: Spec;
  readonly compiled: StreamQuery;
  readonly stored: Progress | undefined;
}

export class StreamRun implements Run {
  readonly key: RingKey;
  readonly #job: StreamJob;
  readonly #host: StreamHost;
  readonly #output = new Output();
  readonly #workSoon: () => void;
  readonly #cancels: Cancel[] = [];
  readonly #hosted: HostedQuery;
  readonly #saver: Saver;
  #inputs: Inputs | undefined;
  #progress: Progress;
  #saved: SavedState;
  #cursors: Record<string, string>;
  /** The calls since the last save. */
  #journal: Call[] = [];
  #unsavedRows = 0;
  #unsavedSince: number | undefined;
  #isInRecord = false;
  #stop: RunEvent | undefined;
  #isClosed = false;

  constructor(job: StreamJob, host: StreamHost) {
    const { key, spec, compiled, stored } = job;
    this.key = key;
    this.#job = job;
    this.#host = host;
    this.#hosted = new HostedQuery(job, host);
    this.#saver = new Saver(key, this.#hosted, (parts) => host.save(parts));
    this.#progress = progressUnder(spec.since, stored);
    this.#saved = this.#progress.stream ?? emptyState(stored?.stream?.serial ?? 0);
    this.#cursors = { ...spec.starts, ...this.#progress.stream?.cursors };
    this.#workSoon = host.tasks.coalesce(0, () => this.#orRestart(this.#work()));

    const tally = { createdAt: spec.createdAt, fired: this.#progress.fired };
    const cancelStop = awaitStop(host.tasks, compiled.stop, tally, (event) => {
      this.#stop ??= event;
      this.#workSoon();
    });
    if (cancelStop) this.#cancels.push(cancelStop);
    if (!spec.paused) void host.tasks.run(() => this.#orRestart(this.#start()));
  }

  report(): { statistics: QueryStatistics; inputs: InputReport[] } {
    return { statistics: this.#hosted.statistics(), inputs: this.#inputs?.reports() ?? [] };
  }

  close(): void {
    this.#isClosed = true;
    for (const cancel of this.#cancels.splice(0)) cancel();
    this.#inputs?.close();
    this.#hosted.close();
  }

  /** The query has moved on, so if its work cannot be stored the run starts again from what is. */
  async #orRestart(work: Promise<void>): Promise<void> {
    const { tasks } = this.#host;
    try {
      await work;
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      if (this.#isClosed) return;

      if (error.code === 'storage') tasks.log.warn({ key: this.key }, error.message);
      this.close();
      tasks.after(RESTART_MS, () => this.#host.restart(this));
    }
  }

  async #start(): Promise<void> {
    const { account, compiled } = this.#job;
    const savedAt = this.#progress.stream?.savedAt;
    const isWhole = savedAt === undefined || (await this.#restore());
    if (!isWhole && !this.#isClosed) await attempt(this.#rebuild());
    if (this.#isClosed) return;

    const inputs = new Inputs(
      {
        key: this.key,
        account,
        inputs: compiled.inputs,
        cursors: this.#cursors,
        isFailing: this.#progress.failing !== undefined,
      },
      this.#host,
      {
        queue: this.#hosted.queue,
        statistics: () => this.#hosted.query.statistics(),
        onWork: this.#workSoon,
        stop: (reason) => {
          this.#stop ??= { kind: 'stopped', reason };
        },
      },
    );
    this.#inputs = inputs;
    this.#hosted.open();

    if (!isWhole)
      inputs.reportGap(
        "The query's saved state was lost. It goes on with what its published streams still hold.",
      );
    else if (savedAt !== undefined) inputs.reportDowntime(savedAt);

    if (this.#saved.chunks.length === 0) this.#unsavedSince = Number.NEGATIVE_INFINITY;
    this.#tick();
  }

  /** Says whether it could. Output that the replay gives was stored with the journal, and is dropped. */
  async #restore(): Promise<boolean> {
    const { replicator, tasks } = this.#host;

    let state = load(this.key, this.#saved, replicator.store);
    for (let tries = 0; !state && tries < RESTORE_ATTEMPTS && !this.#isClosed; tries++) {
      await Promise.all([replicator.sync([this.key]), tasks.sleep(RESTART_MS)]);
      state = load(this.key, this.#saved, replicator.store);
    }

    if (state && (await attempt(new Replay(this.#hosted).saved(state)))) return true;

    // A disk that is full is no reason to give the state up.
    await this.#hosted.disk.flush();
    if (this.#isClosed) return false;

    this.#hosted.renew();
    this.#saved = emptyState(this.#saved.serial);
    return false;
  }

  /** The output is dropped, as in a replay of the journal. */
  async #rebuild(): Promise<void> {
    const { published, tasks } = this.#host;
    const { account, compiled, spec } = this.#job;
    const closing = new AbortController();
    this.#cancels.push(() => closing.abort());

    const replay = new Replay(this.#hosted);
    const span = [spec.starts ?? {}, this.#cursors] as const;
    for await (const call of callsBetween(
      { published, clock: tasks.clock },
      account,
      compiled.inputs,
      span,
      closing.signal,
    )) {
      await replay.input(call);
    }
  }

  #tick(): void {
    if (this.#job.compiled.plan.timing !== 'none' && !this.#hosted.query.hasBacklog)
      this.#inputs?.tick();

    // The queue spills also while the query waits. A failure shows again in the next slice.
    void attempt(this.#hosted.disk.flush());
    this.#workSoon();
    this.#host.tasks.after(TICK_MS, () => this.#isClosed || this.#tick());
  }

  /** Takes one turn at the queue, and saves if there is output or input has waited long enough. */
  async #work(): Promise<void> {
    const { clock } = this.#host.tasks;
    if (this.#isClosed || this.#host.awaitingInbox(this.key) > AWAITING_INBOX_MAX) return;

    const askedAt = clock.monotonic();
    await this.#hosted.turn((deadline) => this.#take(deadline, askedAt));
    await this.#hosted.disk.flush();
    this.#inputs?.resumeIfRoom();

    const hasWork = this.#hosted.hasWork;
    const unsavedMs = clock.monotonic() - (this.#unsavedSince ?? Number.POSITIVE_INFINITY);
    const isOutputDue = this.#output.size > 0 && (!hasWork || unsavedMs >= OUTPUT_HOLD_MS);
    const isDue = isOutputDue || this.#isFull || unsavedMs >= SAVE_AFTER_MS;
    if (this.#stop || (isDue && !this.#isInRecord)) await this.#commit();
    if (hasWork) this.#workSoon();
  }

  get #isFull(): boolean {
    return this.#unsavedRows >= SAVE_AFTER_ROWS || this.#output.size >= OUTPUT_HOLD_NOTIFICATIONS;
  }

  #take(deadline: number, askedAt: number): void {
    if (this.#stop) return;

    for (const work of this.#hosted.workUntil(deadline, askedAt)) {
      this.#perform(work);
      if (this.#stop || (this.#isFull && !this.#isInRecord)) return;
    }
  }

  #perform({ call, cursor, event, isPartial = false }: Work): void {
    if (call?.kind === 'push') this.#isInRecord = isPartial;
    if (event) this.#output.add(event);
    if (cursor) this.#cursors[cursor.stream] = cursor.at;
    if (!call) return;

    try {
      this.#output.addRows(apply(this.#hosted.query, call), this.#hosted.query.exact);
      checkOutput({ length: this.#output.rows });
      if (this.#hosted.query.isComplete)
        this.#stop = { kind: 'stopped', reason: 'It has reached its LIMIT.' };
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      this.#stop = { kind: 'stopped', reason: error.message };
    }

    this.#journal.push(call);
    if (call.kind === 'push') this.#unsavedRows += call.rows.length;
    // The passing of time is saved only now and then, since the next executor sees it pass too.
    if (call.kind === 'push' || this.#output.size > 0 || this.#journal.length >= SAVE_AFTER_ROWS) {
      this.#unsavedSince ??= this.#host.tasks.clock.monotonic();
    }
  }

  async #commit(): Promise<void> {
    const { tasks } = this.#host;
    const { events, progress } = this.#concluded();
    const isEnding = events.at(-1)?.kind === 'stopped';
    const { state, parts } = isEnding
      ? { state: this.#saved, parts: [] }
      : await this.#saver.save(this.#saved, this.#hosted.query, this.#journal);

    // Live rows that are still queued would be lost with this run, so a gap would start with them.
    const savedAt = Math.floor(tasks.clock.now() - this.#hosted.queue.waitedMs);
    this.#saved = state;
    this.#progress = {
      ...progress,
      stream: { ...state, cursors: { ...this.#cursors }, savedAt },
    };
    this.#journal = [];
    this.#unsavedRows = 0;
    this.#unsavedSince = undefined;

    const step = {
      progress: this.#progress,
      events,
      parts,
      isReplayable: this.#hosted.isReplayable,
    };
    await this.#host.commit(this, step);
  }

  /** The output so far, cut where the stop condition is met, and the tallies after it. */
  #concluded(): { events: RunEvent[]; progress: Progress } {
    let { fired, failing } = this.#progress;
    const events: RunEvent[] = [];

    for (const event of this.#output.take()) {
      events.push(event);
      if (event.kind === 'failing') failing = event.reason;
      if (event.kind === 'recovered') failing = undefined;
      if (!event.rows?.length) continue;

      const counted = stopAfter(this.#job.compiled.stop, ++fired);
      this.#stop = counted ?? this.#stop;
      if (counted) break;
    }
    if (this.#stop) events.push(this.#stop);
    return { events, progress: { ...this.#progress, fired, failing } };
  }
}

/** Parts are named by the serial, which therefore never goes back. */
function emptyState(serial: number): SavedState {
  return { serial, chunks: [], checkpointSerial: serial, journalBytes: 0 };
}
