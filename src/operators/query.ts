// A running stream query. It reads no clock: the same calls in the same order give the same rows
// in the same order, also after its state has been exported and imported.
import { z } from 'zod';
import type { ValueObject } from '../cq/reading.ts';
import type { Plan } from '../cq/sql/plan.ts';
import { PeercqError } from '../runtime/errors.ts';
import { canonicalJson, hashOf } from '../runtime/hash.ts';
import { appendChanges } from './changelog.ts';
import { ColumnWatch } from './column-watch.ts';
import { Intake, type StreamRow } from './intake.ts';
import { BATCH_MAX_ROWS, DEFAULT_MEMORY_BYTES } from './limits.ts';
import { checkOutput, type Pieces } from './operator.ts';
import { damagedState, readPiece, savedTime, timeSchema, under, within } from './pieces.ts';
import { reachOf } from './reach.ts';
import { formatSize } from './size.ts';
import { Stage } from './stages.ts';
import { type QueryStatistics, stageStatistics } from './statistics.ts';
import { MemoryStores } from './store/memory-stores.ts';
import type { StoreProvider } from './store/store.ts';
import type { StreamClock } from './stream-clock.ts';

export interface StreamOptions {
  readonly latenessMs?: number;
  /** Queries that name the same source, and are pushed the same row objects, share windows. */
  readonly source?: string;
}

export interface QueryOptions {
  readonly streams?: Readonly<Record<string, StreamOptions>>;
  readonly memoryBytes?: number;
  readonly stores?: StoreProvider;
}

/** Raised when exported state changes its shape. */
const STATE_VERSION = 1;

const headSchema = z.object({
  fingerprint: z.string(),
  pieces: z.number(),
  rowsOut: z.number(),
  stageRows: z.array(z.number()),
  answeredFrom: timeSchema,
  lostAt: timeSchema,
  noticedAt: timeSchema,
});

export class Query {
  readonly plan: Plan;

  readonly #memoryBytes: number;
  readonly #intake: Intake;
  readonly #columns: ColumnWatch;
  readonly #root: Stage;
  readonly #stages: readonly Stage[];
  readonly #reachMs: number;
  #rowsOut = 0;
  #stopped: unknown;
  /** The position before the last call. */
  #answeredFrom = Number.NEGATIVE_INFINITY;
  /** The time of the newest row that was lost, and the position when a loss was last noticed. */
  #lostAt = Number.NEGATIVE_INFINITY;
  #noticedAt = Number.NEGATIVE_INFINITY;

  constructor(plan: Plan, options: QueryOptions = {}) {
    const { streams = {}, stores = new MemoryStores() } = options;
    this.plan = plan;
    this.#memoryBytes = options.memoryBytes ?? DEFAULT_MEMORY_BYTES;
    this.#intake = new Intake(
      plan.timing,
      plan.streams.map((name) => streams[name]?.latenessMs ?? 0),
    );
    this.#columns = new ColumnWatch(plan.reads);
    this.#root = new Stage(plan.root, { plan, stores, sourceOf: (name) => streams[name]?.source });
    this.#stages = this.#root.all();
    this.#reachMs = reachOf(plan.root);
  }

  /** False if a late or missed row could have affected the rows of the last call. */
  get exact(): boolean {
    if (this.#lostAt === Number.NEGATIVE_INFINITY) return true;
    return this.#answeredFrom > Math.max(this.#lostAt + this.#reachMs, this.#noticedAt);
  }

  /** Whether the query has given all the rows that its LIMIT allows. */
  get isComplete(): boolean {
    const last = this.#root.inputs[0];
    return last?.node.kind === 'limit' && last.rowsOut >= last.node.count;
  }

  /** The state held, counted in full even where it is shared. */
  get bytes(): number {
    return this.#stages.reduce(
      (sum, { operator }) => sum + (operator?.bytes ?? 0),
      this.#intake.bytes,
    );
  }

  /** How the rows are divided between calls makes no difference to the results. */
  push(stream: string, rows: readonly StreamRow[]): ValueObject[] {
    const rank = this.#rankOf(stream);
    return this.#call((output) => {
      this.#columns.observe(stream, rows);
      for (let start = 0; start < rows.length; start += BATCH_MAX_ROWS) {
        const newestLate = this.#intake.accept(rank, rows.slice(start, start + BATCH_MAX_ROWS));
        if (newestLate !== undefined) this.missed(newestLate);
        this.#drain(output);
      }
    });
  }

  /** Promises that the stream has no more rows before `time`. */
  advance(stream: string, time: number): ValueObject[] {
    return this.#moveClock(stream, (clock) => clock.promise(time));
  }

  /** The query stops waiting for this stream, until its next row. */
  idle(stream: string): ValueObject[] {
    return this.#moveClock(stream, (clock) => clock.idle());
  }

  /** Takes the rows that were waiting and emits the open windows. Nothing may follow it. */
  end(): ValueObject[] {
    const output = this.#call((rows) => {
      this.#intake.end();
      this.#drain(rows);
    });
    this.#stopped = new Error('The query has ended.');
    return output;
  }

  /** Rows up to this time were lost on their way here. */
  missed(time: number): void {
    this.#noticedAt = this.#position();
    this.#lostAt = Math.max(this.#lostAt, this.plan.timing === 'none' ? this.#noticedAt : time);
  }

  /** Lets go of shared windows. */
  close(): void {
    this.#stopped ??= new Error('The query is closed.');
    for (const { operator } of this.#stages) operator?.close?.();
  }

  statistics(): QueryStatistics {
    const streams = this.#intake.streams.map(({ clock, rows, late }, rank) => ({
      name: this.plan.streams[rank] ?? '',
      rows,
      late,
      newest: savedTime(clock.newest),
      idle: clock.isIdle,
    }));
    return {
      rowsIn: streams.reduce((sum, { rows }) => sum + rows, 0),
      rowsOut: this.#rowsOut,
      lateRows: streams.reduce((sum, { late }) => sum + late, 0),
      waitingRows: this.#intake.heldRows,
      stateBytes: this.bytes,
      watermark: savedTime(this.#intake.watermark),
      exact: this.exact,
      streams,
      missingColumns: this.#columns.missing(),
      plan: stageStatistics(this.#root, this.plan),
    };
  }

  /** The pieces hold the rows themselves. Store them with their fields in order. */
  exportState(): Pieces {
    if (this.#stopped) throw this.#stopped;

    const pieces = { ...within('intake', this.#intake.save()), ...this.#columns.save() };
    for (const [index, { operator }] of this.#stages.entries()) {
      Object.assign(pieces, within(`stage${index}`, operator?.save?.() ?? {}));
    }

    const head = {
      fingerprint: this.#fingerprint(),
      pieces: Object.keys(pieces).length + 1,
      rowsOut: this.#rowsOut,
      stageRows: this.#stages.map(({ rowsOut }) => rowsOut),
      answeredFrom: savedTime(this.#answeredFrom),
      lostAt: savedTime(this.#lostAt),
      noticedAt: savedTime(this.#noticedAt),
    };
    return { head, ...pieces };
  }

  /** Call it first, on a new query of the same plan. If it throws, discard the query. */
  importState(pieces: Pieces): void {
    const head = readPiece(pieces, 'head', headSchema);
    if (head.fingerprint !== this.#fingerprint()) throw damagedState('it belongs to another plan');
    if (head.pieces !== Object.keys(pieces).length) throw damagedState('pieces of it are missing');

    this.#rowsOut = head.rowsOut;
    this.#answeredFrom = head.answeredFrom;
    this.#lostAt = head.lostAt;
    this.#noticedAt = head.noticedAt;
    this.#intake.load(under('intake', pieces));
    this.#columns.load(pieces);

    for (const [index, stage] of this.#stages.entries()) {
      stage.rowsOut = head.stageRows[index] ?? 0;
      stage.operator?.load?.(under(`stage${index}`, pieces));
    }
  }

  /** The watermark or, where time plays no part, the number of rows so far. */
  #position(): number {
    const { streams, watermark } = this.#intake;
    return this.plan.timing === 'none'
      ? streams.reduce((sum, { rows }) => sum + rows, 0)
      : watermark;
  }

  #fingerprint(): string {
    return hashOf(STATE_VERSION, canonicalJson(this.plan.root), ...this.plan.streams);
  }

  #rankOf(stream: string): number {
    const rank = this.plan.streams.indexOf(stream);
    if (rank < 0) throw new PeercqError('invalid', `The query reads no stream called ${stream}.`);
    return rank;
  }

  #moveClock(stream: string, move: (clock: StreamClock) => void): ValueObject[] {
    const clock = this.#intake.streams[this.#rankOf(stream)]?.clock;
    return this.#call((output) => {
      if (clock) move(clock);
      this.#intake.review();
      this.#drain(output);
    });
  }

  /** A call that throws leaves the operators half way through a batch, so it stops the query. */
  #call(work: (output: ValueObject[]) => void): ValueObject[] {
    if (this.#stopped) throw this.#stopped;

    const output: ValueObject[] = [];
    this.#answeredFrom = this.#position();
    try {
      work(output);
    } catch (error) {
      this.#stopped = error;
      throw error;
    }
    this.#rowsOut += output.length;
    return output;
  }

  #drain(output: ValueObject[]): void {
    for (const batch of this.#intake.batches()) {
      const rows = this.#root.run(batch);
      if (this.plan.changelog) appendChanges(rows, output);
      else for (const { tuple } of rows) output.push(tuple[0] ?? {});

      checkOutput(output);
      if (this.bytes > this.#memoryBytes) throw this.#overflow();
    }
  }

  #overflow(): PeercqError {
    const isWaiting = this.#intake.bytes > this.bytes / 2;
    const remedy = isWaiting
      ? 'Most of it is rows that wait for a slower stream or for their lateness to pass'
      : 'A stream without a window keeps every row';
    return new PeercqError(
      'refused',
      `The query's state outgrew its memory of ${formatSize(this.#memoryBytes)}. ${remedy}. Raise memory (--memory), or narrow the ${isWaiting ? 'lateness' : 'windows'}.`,
    );
  }
}
