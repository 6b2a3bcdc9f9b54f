// A running stream query. It reads no clock: the same calls in the same order give the same rows
// in the same order, also after its state has been exported and imported.
import { z } from 'zod';
import type { QuerySettings } from '../cq/query-settings.ts';
import type { Value, ValueObject } from '../cq/reading.ts';
import type { Plan } from '../cq/sql/plan.ts';
import type { SpatialSettings } from '../cq/sql/spatial-checks.ts';
import { PeercqError } from '../runtime/errors.ts';
import { canonicalJson, hashOf } from '../runtime/hash.ts';
import type { SpillDisk } from '../runtime/spill-disk.ts';
import { budgetOf, sheddableBytes } from './budget.ts';
import { appendChanges } from './changelog.ts';
import { ColumnWatch } from './column-watch.ts';
import { Intake, type StreamRow } from './intake.ts';
import { Join } from './join/join.ts';
import { BATCH_MAX_ROWS, DEFAULT_MEMORY_BYTES, PACED_SPILL_MAX_BYTES } from './limits.ts';
import { checkOutput, type Pieces } from './operator.ts';
import { Overflow } from './overflow.ts';
import { damagedState, readPiece, savedTime, timeSchema, under, within } from './pieces.ts';
import { reachOf } from './reach.ts';
import type { Shedder } from './shed/shedder.ts';
import { soleOptionsOf } from './spatial/sole.ts';
import {
  checkSpilled,
  inLoadingOrder,
  isSpilledPiece,
  type SpilledPiece,
  type SpilledRanges,
  SpillingStores,
  spilledSchema,
} from './spill/spilling-stores.ts';
import { Stage } from './stages.ts';
import { overloadStatistics, type QueryStatistics, stageStatistics } from './statistics.ts';
import { MemoryStores } from './store/memory-stores.ts';
import type { StoreProvider } from './store/store.ts';
import type { StreamClock } from './stream-clock.ts';

export interface StreamOptions {
  readonly latenessMs?: number;
  /** Queries that name the same source, and are pushed the same row objects, share windows. */
  readonly source?: string;
}

export interface QueryOptions extends SpatialSettings {
  readonly streams?: Readonly<Record<string, StreamOptions>>;
  readonly memoryBytes?: number;
  readonly overflow?: QuerySettings['overflow'];
  readonly eviction?: QuerySettings['eviction'];
  readonly uniqueKeys?: boolean;
  readonly preference?: QuerySettings['preference'];
  /** Where windows spill. The caller flushes it between calls. Without one, they cannot. */
  readonly disk?: SpillDisk;
  /** Keeps calls short: rows that a watermark frees all at once are left for `resume`. */
  readonly isPaced?: boolean;
  readonly stores?: StoreProvider;
}

/** The state at one moment. Its spilled part is read a piece at a time, before the next call. */
export interface Snapshot {
  readonly pieces: Pieces;
  readonly spilled: readonly SpilledPiece[];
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
  allowedBytes: z.number().nullable(),
  spilled: spilledSchema,
});

export class Query {
  readonly plan: Plan;

  readonly #spilling: SpillingStores | undefined;
  readonly #shedders: readonly Shedder[];
  readonly #overflow: Overflow;
  readonly #intake: Intake;
  readonly #columns: ColumnWatch;
  readonly #root: Stage;
  readonly #stages: readonly Stage[];
  readonly #reachMs: number;
  readonly #isPaced: boolean;
  #rowsOut = 0;
  #stopped: unknown;
  /** The position before the last call. */
  #answeredFrom = Number.NEGATIVE_INFINITY;
  /** The time of the newest row that was lost, and the position when a loss was last noticed. */
  #lostAt = Number.NEGATIVE_INFINITY;
  #noticedAt = Number.NEGATIVE_INFINITY;

  constructor(plan: Plan, options: QueryOptions = {}) {
    const { streams = {}, stores = new MemoryStores() } = options;
    const { overflow = 'spill', eviction = 'auto', uniqueKeys = false } = options;
    const lose = (time: number): void => this.missed(time);
    this.plan = plan;
    this.#isPaced = options.isPaced ?? false;
    const disk = overflow === 'fail' ? undefined : options.disk;
    this.#spilling = disk && new SpillingStores(stores, disk);
    this.#intake = new Intake(
      plan.timing,
      plan.streams.map((name) => streams[name]?.latenessMs ?? 0),
    );
    this.#columns = new ColumnWatch(plan.reads);
    this.#root = new Stage(plan.root, {
      plan,
      stores: this.#spilling ?? stores,
      shedding: overflow === 'shed' ? { eviction, uniqueKeys, lose } : undefined,
      spatial: soleOptionsOf(plan, options, stores),
      budget: budgetOf(plan, options),
      sourceOf: (name) => streams[name]?.source,
    });
    this.#stages = this.#root.all();
    this.#reachMs = reachOf(plan.root);

    this.#shedders = this.#joins().flatMap(({ shedder }) => shedder ?? []);
    this.#overflow = new Overflow(options.memoryBytes ?? DEFAULT_MEMORY_BYTES, {
      bytes: () => this.bytes,
      waitingBytes: () => this.#intake.bytes,
      unshedBytes: () => (overflow === 'shed' ? 0 : sheddableBytes(this.#stages)),
      evictors: this.#shedders.map(({ evictor }) => evictor),
      spilling: this.#spilling,
      mustFail: overflow === 'fail',
      spillMaxBytes: this.#isPaced ? PACED_SPILL_MAX_BYTES : Number.POSITIVE_INFINITY,
    });
  }

  /** False if a late, missed or shed row could have affected the rows of the last call. */
  get exact(): boolean {
    const doubts = this.#stages.flatMap(({ operator }) => operator?.inexactUntil ?? []);
    if (doubts.some((until) => this.#answeredFrom <= until)) return false;
    if (this.#lostAt === Number.NEGATIVE_INFINITY) return true;
    return this.#answeredFrom > Math.max(this.#lostAt + this.#reachMs, this.#noticedAt);
  }

  /** Whether the query has given all the rows that its LIMIT allows. */
  get isComplete(): boolean {
    const last = this.#root.inputs[0];
    return last?.node.kind === 'limit' && last.rowsOut >= last.node.count;
  }

  /** The state in memory, counted in full even where it is shared. */
  get bytes(): number {
    return this.#stages.reduce(
      (sum, { operator }) => sum + (operator?.bytes ?? 0),
      this.#intake.bytes,
    );
  }

  /** The stored rows that its joins have tested: a count of its work that needs no clock. */
  get comparisons(): number {
    return this.#joins().reduce((sum, { comparisons }) => sum + comparisons, 0);
  }

  /** The least fraction of its comparisons that a join makes. Undefined if none can be throttled. */
  get throttleFraction(): number | undefined {
    const fractions = this.#shedders.flatMap(({ harvester }) => harvester?.fraction ?? []);
    return fractions.length > 0 ? Math.min(...fractions) : undefined;
  }

  /** Unless it sheds, how the rows are divided between calls makes no difference to the results. */
  push(stream: string, rows: readonly StreamRow[]): ValueObject[] {
    const rank = this.#rankOf(stream);
    return this.#call((output) => {
      this.#columns.observe(stream, rows);
      for (let start = 0; start < rows.length; start += BATCH_MAX_ROWS) {
        const newestLate = this.#intake.accept(rank, rows.slice(start, start + BATCH_MAX_ROWS));
        if (newestLate !== undefined) this.missed(newestLate);
        this.#drain(output, this.#isPaced ? rows.length : undefined);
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

  /** Whether a paced query has rows for `resume`. No other rows may be pushed until it has none. */
  get hasBacklog(): boolean {
    return this.#intake.hasReadyRows;
  }

  resume(maxRows: number): ValueObject[] {
    return this.#call((output) => this.#drain(output, maxRows), this.#answeredFrom);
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

  /**
   * Call it about once a second. `load` is the time that the rows offered since the last call would
   * have needed, as a multiple of the time there was. Above 1, joins that may shed scan less.
   */
  throttle(load: number): void {
    for (const { harvester } of this.#shedders) harvester?.throttle(load);
  }

  get allowedBytes(): number | null {
    const { allowedBytes } = this.#overflow;
    return Number.isFinite(allowedBytes) ? allowedBytes : null;
  }

  /** Spills or sheds what is beyond `bytes`, now and from now on. Null lifts the limit. */
  allow(bytes: number | null): void {
    this.#overflow.allowedBytes = bytes ?? Number.POSITIVE_INFINITY;
    this.#call(() => this.#overflow.enforce(), this.#answeredFrom);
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
      waitingRows: this.#intake.waitingRows,
      stateBytes: this.bytes,
      ...overloadStatistics(this.#stages, this.#shedders, this.#spilling),
      watermark: savedTime(this.#intake.watermark),
      exact: this.exact,
      streams,
      missingColumns: this.#columns.missing(),
      plan: stageStatistics(this.#root, this.plan),
    };
  }

  /** The pieces hold the rows themselves. Store them with their fields in order. */
  exportState(): Pieces {
    const { pieces, spilled } = this.snapshot();
    return { ...pieces, ...Object.fromEntries(spilled.map(({ name, read }) => [name, read()])) };
  }

  /** As `exportState`, in bounded memory. */
  snapshot(): Snapshot {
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
      allowedBytes: this.allowedBytes,
      spilled: this.#spilling?.save() ?? [],
    };
    return { pieces: { head, ...pieces }, spilled: this.#spilling?.pieces() ?? [] };
  }

  /** Call it first, on a new query of the same plan. If it throws, discard the query. */
  importState(pieces: Pieces): void {
    Array.from(this.restore(inLoadingOrder(Object.entries(pieces))));
  }

  /** As `importState`, from a snapshot's pieces in its order. It pauses after each, for a flush. */
  *restore(entries: Iterable<readonly [name: string, piece: Value]>): Generator<void> {
    const pieces: Pieces = {};
    let spilled: SpilledRanges | undefined;

    for (const [name, piece] of entries) {
      if (isSpilledPiece(name)) {
        spilled ??= this.#load(pieces);
        this.#spilling?.loadPiece(name, piece);
      } else pieces[name] = piece;
      yield;
    }
    checkSpilled(spilled ?? this.#load(pieces), this.#spilling);
  }

  /** Returns what is still to come. */
  #load(pieces: Pieces): SpilledRanges {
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
    this.#overflow.allowedBytes = head.allowedBytes ?? Number.POSITIVE_INFINITY;
    this.#spilling?.load(head.spilled);
    return head.spilled;
  }

  #joins(): Join[] {
    return this.#stages.flatMap(({ operator }) => (operator instanceof Join ? operator : []));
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
      this.#drain(output, this.#isPaced ? 1 : undefined);
    });
  }

  /** A call that throws leaves the operators half way through a batch, so it stops the query. */
  #call(work: (output: ValueObject[]) => void, from = this.#position()): ValueObject[] {
    if (this.#stopped) throw this.#stopped;

    const output: ValueObject[] = [];
    this.#answeredFrom = from;
    try {
      work(output);
    } catch (error) {
      this.#stopped = error;
      throw error;
    }
    this.#rowsOut += output.length;
    return output;
  }

  #drain(output: ValueObject[], maxRows = Number.POSITIVE_INFINITY): void {
    for (const batch of this.#intake.batches(maxRows)) {
      this.#overflow.prepare();
      const rows = this.#root.run(batch);
      if (this.plan.changelog) appendChanges(rows, output);
      else for (const { tuple } of rows) output.push(tuple[0] ?? {});

      checkOutput(output);
      this.#overflow.enforce();
    }
  }
}
