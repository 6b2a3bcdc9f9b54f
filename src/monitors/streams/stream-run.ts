// One stream CQ on its executor. Its output is stored together with the input that produced it.
import type { Spec } from '../../cq/signing/signed-definition.ts';
import type { StreamQuery } from '../../cq/stream/stream-query.ts';
import type { RingKey } from '../../dht/key.ts';
import { checkOutput } from '../../operators/operator.ts';
import type { QueryStatistics } from '../../operators/query/statistics.ts';
import type { Entry } from '../../replication/entry.ts';
import type { Progress } from '../../replication/kinds/cq-entry.ts';
import { INBOX } from '../../replication/kinds/outbox-entry.ts';
import type { Replicator } from '../../replication/replicator.ts';
import type { Cancel } from '../../runtime/clock.ts';
import { attempt, PeercqError } from '../../runtime/errors.ts';
import { progressUnder, type Run, type RunEvent, type RunHost } from '../run.ts';
import { awaitStop, stopAfter } from '../stopping.ts';
import { apply } from './call.ts';
import { HostedQuery, type QueryHost } from './hosted-query.ts';
import type { InputReport } from './inputs/input-state.ts';
import { type InputHost, Inputs } from './inputs/inputs.ts';
import { AWAITING_INBOX_MAX, RESTART_MS, RESTORE_ATTEMPTS, TICK_MS } from './limits.ts';
import { callsBetween } from './rebuild.ts';
import { Replay } from './replay.ts';
import { load, type SavedState, Saver } from './saved-state.ts';
import { Unsaved } from './unsaved.ts';
import type { Work } from './work-queue.ts';

export interface StreamHost extends RunHost, QueryHost, InputHost {
  readonly replicator: Replicator;
  /** Stores entries that a later step will refer to. */
  save(parts: readonly Entry[]): Promise<unknown>;
  readonly backlog: { waitingFor(cq: RingKey, destination: string): readonly string[] };
}

interface StreamJob {
  readonly key: RingKey;
  readonly account: string;
  readonly spec: Spec;
  readonly compiled: StreamQuery;
  readonly stored: Progress | undefined;
}

/**
 * A run is `paused` for good, or goes from `restoring` its saved state to `running`. From any of these
 * it may be `stopping`: it takes no more input, and its next step ends the CQ. All end in `closed`.
 */
type State =
  | { readonly phase: 'paused' | 'restoring' | 'running' | 'closed' }
  | { readonly phase: 'stopping'; readonly event: RunEvent };

export class StreamRun implements Run {
  readonly key: RingKey;
  readonly #job: StreamJob;
  readonly #host: StreamHost;
  readonly #restart: (run: Run) => void;
  readonly #workSoon: () => void;
  readonly #cancels: Cancel[] = [];
  readonly #hosted: HostedQuery;
  readonly #saver: Saver;
  readonly #cursors: Record<string, string>;
  #state: State;
  #inputs: Inputs | undefined;
  #progress: Progress;
  #saved: SavedState;
  #unsaved: Unsaved;
  /** A published record is partly pushed. A cursor cannot point inside one, so the next step waits. */
  #isInRecord = false;

  constructor(job: StreamJob, host: StreamHost, restart: (run: Run) => void) {
    const { key, spec, compiled, stored } = job;
    this.key = key;
    this.#job = job;
    this.#host = host;
    this.#restart = restart;
    this.#state = { phase: spec.paused ? 'paused' : 'restoring' };
    this.#hosted = new HostedQuery(job, host);
    this.#saver = new Saver(key, this.#hosted, host.save);
    this.#progress = progressUnder(spec.since, stored);
    this.#saved = this.#progress.stream ?? emptyState(stored?.stream?.serial ?? 0);
    this.#unsaved = new Unsaved(host.tasks);
    this.#cursors = { ...spec.starts, ...this.#progress.stream?.cursors };
    this.#workSoon = host.tasks.coalesce(0, () => this.#orRestart(this.#work()));

    const counts = { createdAt: spec.createdAt, fired: this.#progress.fired };
    const cancelStop = awaitStop(host.tasks, compiled.stop, counts, (event) => {
      this.#stop(event);
      this.#workSoon();
    });
    if (cancelStop) this.#cancels.push(cancelStop);
    if (!spec.paused) void host.tasks.run(() => this.#orRestart(this.#start()));
  }

  report(): { statistics: QueryStatistics; inputs: InputReport[] } {
    return { statistics: this.#hosted.statistics(), inputs: this.#inputs?.reports() ?? [] };
  }

  close(): void {
    this.#state = { phase: 'closed' };
    for (const cancel of this.#cancels.splice(0)) cancel();
    this.#inputs?.close();
    this.#hosted.close();
  }

  #is(phase: State['phase']): boolean {
    return this.#state.phase === phase;
  }

  /** The first reason to stop is the one that is sent. */
  #stop(event: RunEvent): void {
    if (!this.#is('stopping') && !this.#is('closed')) this.#state = { phase: 'stopping', event };
  }

  /** A query cannot undo its work. So if that cannot be stored, a new run starts from what was. */
  async #orRestart(work: Promise<void>): Promise<void> {
    const { tasks } = this.#host;
    try {
      await work;
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      if (this.#is('closed')) return;

      if (error.code === 'storage') tasks.log.warn({ key: this.key }, error.message);
      this.close();
      tasks.after(RESTART_MS, () => this.#restart(this));
    }
  }

  async #start(): Promise<void> {
    const { account, compiled } = this.#job;
    const savedAt = this.#progress.stream?.savedAt;
    const isWhole = savedAt === undefined || (await this.#restore());
    if (!isWhole && this.#is('restoring')) await attempt(this.#rebuild());
    if (!this.#is('restoring')) return;

    this.#state = { phase: 'running' };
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
        stop: (reason) => this.#stop({ kind: 'stopped', reason }),
      },
    );
    this.#inputs = inputs;
    this.#hosted.open();

    if (!isWhole)
      inputs.reportGap(
        "The query's saved state was lost. It goes on with what its published streams still hold.",
      );
    else if (savedAt !== undefined) inputs.reportDowntime(savedAt);

    if (this.#saved.chunks.length === 0) this.#unsaved.makeDue();
    this.#tick();
  }

  /** Loads the checkpoint and replays the journal. Says whether every part of them could be had. */
  async #restore(): Promise<boolean> {
    const { replicator, tasks } = this.#host;

    let state = load(this.key, this.#saved, replicator.store);
    for (let tries = 0; !state && tries < RESTORE_ATTEMPTS && this.#is('restoring'); tries++) {
      await Promise.all([replicator.sync([this.key]), tasks.sleep(RESTART_MS)]);
      state = load(this.key, this.#saved, replicator.store);
    }

    if (state && (await attempt(new Replay(this.#hosted).saved(state)))) return true;

    // A disk that is full is no reason to give the state up.
    await this.#hosted.disk.flush();
    if (!this.#is('restoring')) return false;

    this.#hosted.renew();
    this.#saved = emptyState(this.#saved.serial);
    return false;
  }

  /** Replays what the published streams still hold, for when the saved state is lost. */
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
    this.#host.tasks.after(TICK_MS, () => this.#is('closed') || this.#tick());
  }

  /** Takes one turn at the queue, and commits if there is output or input has waited long enough. */
  async #work(): Promise<void> {
    const { tasks, backlog } = this.#host;
    if (this.#is('closed') || backlog.waitingFor(this.key, INBOX).length > AWAITING_INBOX_MAX)
      return;

    const askedAt = tasks.clock.monotonic();
    await this.#hosted.turn((deadline) => this.#take(deadline, askedAt));
    await this.#hosted.disk.flush();
    this.#inputs?.resumeIfRoom();

    const { hasWork } = this.#hosted;
    const isDue = this.#is('running') && !this.#isInRecord && this.#unsaved.isDue(hasWork);
    if (isDue || this.#is('stopping')) await this.#commit();
    if (hasWork) this.#workSoon();
  }

  #take(deadline: number, askedAt: number): void {
    if (!this.#is('running')) return;

    for (const work of this.#hosted.workUntil(deadline, askedAt)) {
      this.#perform(work);
      if (!this.#is('running') || (this.#unsaved.isFull && !this.#isInRecord)) return;
    }
  }

  #perform({ call, cursor, event, isPartial = false }: Work): void {
    const { output } = this.#unsaved;
    const { query } = this.#hosted;
    if (call?.kind === 'push') this.#isInRecord = isPartial;
    if (event) output.add(event);
    if (cursor) this.#cursors[cursor.stream] = cursor.at;
    if (!call) return;

    try {
      output.addRows(apply(query, call), query.exact);
      checkOutput({ length: output.rows });
      if (query.isComplete) this.#stop({ kind: 'stopped', reason: 'It has reached its LIMIT.' });
    } catch (error) {
      if (!(error instanceof PeercqError)) throw error;
      this.#stop({ kind: 'stopped', reason: error.message });
    }
    this.#unsaved.addCall(call);
  }

  async #commit(): Promise<void> {
    const { tasks, committer } = this.#host;
    const { output, journal } = this.#unsaved;
    this.#unsaved = new Unsaved(tasks);

    const { events, progress } = this.#conclude(output.events);
    const { state, parts } = this.#is('stopping')
      ? { state: this.#saved, parts: [] }
      : await this.#saver.save(this.#saved, this.#hosted.query, journal);

    // Live rows that are still queued would be lost with this run, so a gap would start with them.
    const savedAt = Math.floor(tasks.clock.now() - this.#hosted.queue.waitedMs);
    this.#saved = state;
    this.#progress = { ...progress, stream: { ...state, cursors: { ...this.#cursors }, savedAt } };

    const { isReplayable } = this.#hosted;
    await committer.commit(this, { progress: this.#progress, events, parts, isReplayable });
  }

  /** Cuts the output where the stop condition is met, and gives the counts after it. */
  #conclude(output: readonly RunEvent[]): { events: RunEvent[]; progress: Progress } {
    let { fired, failing } = this.#progress;
    const events: RunEvent[] = [];

    for (const event of output) {
      events.push(event);
      if (event.kind === 'failing') failing = event.reason;
      if (event.kind === 'recovered') failing = undefined;

      const counted = event.rows?.length ? stopAfter(this.#job.compiled.stop, ++fired) : undefined;
      if (!counted) continue;

      // This comes earlier in the output than any other reason to stop.
      this.#state = { phase: 'stopping', event: counted };
      break;
    }
    if (this.#state.phase === 'stopping') events.push(this.#state.event);
    return { events, progress: { ...this.#progress, fired, failing } };
  }
}

/** Parts are named by the serial, which therefore never goes back. */
function emptyState(serial: number): SavedState {
  return { serial, chunks: [], checkpointSerial: serial, journalBytes: 0 };
}
