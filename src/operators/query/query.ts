// A running stream query. It reads no clock: the same calls in the same order give the same rows
// in the same order, also after its state has been saved and restored.

import { preferenceProblem } from '../../cq/stream/phenomena-checks.ts';
import type { QuerySettings } from '../../cq/stream/query-settings.ts';
import { spatialSettingProblem } from '../../cq/stream/spatial-checks.ts';
import { PeercqError } from '../../runtime/errors.ts';
import type { SpillDisk } from '../../runtime/spill-disk.ts';
import type { Plan } from '../../sql/plan/plan.ts';
import type { ValueObject } from '../../values/value.ts';
import { Intake, type StreamRow } from '../intake/intake.ts';
import { MissingColumnDetector } from '../intake/missing-columns.ts';
import type { StreamClock } from '../intake/stream-clock.ts';
import { Join } from '../join/join.ts';
import { BATCH_MAX_ROWS, DEFAULT_MEMORY_BYTES, PACED_SPILL_MAX_BYTES } from '../limits.ts';
import { checkOutput } from '../operator.ts';
import { budgetOf } from '../shed/budget.ts';
import type { Harvester } from '../shed/harvester.ts';
import { buffersOf } from '../spatial/objects/object-buffer.ts';
import { SpillingStores } from '../spill/spilling-stores.ts';
import { MemoryStores } from '../store/memory-stores.ts';
import type { StoreProvider } from '../store/store.ts';
import { appendChanges } from './changelog.ts';
import { Exactness } from './exactness.ts';
import { Overflow } from './overflow.ts';
import {
  type QueryParts,
  restoreTo,
  type SavedPieces,
  type Snapshot,
  snapshotOf,
} from './saved-query.ts';
import { Stage } from './stages.ts';
import { type QueryStatistics, statisticsOf } from './statistics.ts';

interface StreamOptions {
  readonly latenessMs?: number;
  /** Queries that name the same source, and are pushed the same row objects, share windows. */
  readonly source?: string;
}

export interface QueryOptions extends Partial<QuerySettings> {
  readonly streams?: Readonly<Record<string, StreamOptions>>;
  /** Where windows spill. The caller flushes it between calls. Without one, they cannot. */
  readonly disk?: SpillDisk;
  /** Keeps calls short: rows that a watermark frees all at once are left for `resume`. */
  readonly isPaced?: boolean;
  readonly stores?: StoreProvider;
}

export class Query {
  readonly #parts: QueryParts;
  readonly #joins: readonly Join[];
  readonly #harvesters: readonly Harvester[];
  readonly #isPaced: boolean;
  #stopped: unknown;

  /** Throws if the settings do not fit the plan. */
  constructor(plan: Plan, options: QueryOptions = {}) {
    const problem = spatialSettingProblem(plan, options) ?? preferenceProblem(plan, options);
    if (problem) throw new PeercqError('invalid', problem.message);

    const { streams = {}, stores = new MemoryStores(), disk, isPaced = false } = options;
    const { overflow: policy = 'spill', eviction = 'auto', uniqueKeys = false } = options;
    const { memoryBytes = DEFAULT_MEMORY_BYTES } = options;
    const lose = (time: number): void => this.missed(time);
    const spilling = disk && policy !== 'fail' ? new SpillingStores(stores, disk) : undefined;
    const intake = new Intake(
      plan.timing,
      plan.streams.map((name) => streams[name]?.latenessMs ?? 0),
    );

    const root = new Stage(plan.root, {
      plan,
      stores: spilling ?? stores,
      shedding: policy === 'shed' ? { eviction, uniqueKeys, lose } : undefined,
      spatial: { settings: options, buffers: buffersOf(stores) },
      budget: budgetOf(plan, memoryBytes, options),
      sourceOf: (name) => streams[name]?.source,
    });
    const stages = root.all();
    this.#joins = stages.flatMap(({ operator }) => (operator instanceof Join ? operator : []));
    this.#harvesters = this.#joins.flatMap(({ shedder }) => shedder?.harvester ?? []);
    this.#isPaced = isPaced;

    const overflow = new Overflow(memoryBytes, {
      intake,
      operators: stages.flatMap(({ operator }) => operator ?? []),
      evictors: this.#joins.flatMap(({ shedder }) => shedder?.evictor ?? []),
      spilling,
      policy,
      spillMaxBytes: isPaced ? PACED_SPILL_MAX_BYTES : Number.POSITIVE_INFINITY,
    });
    const [columns, exactness] = [new MissingColumnDetector(plan.reads), new Exactness(plan)];
    this.#parts = {
      plan,
      intake,
      columns,
      root,
      stages,
      exactness,
      overflow,
      spilling,
      rowsOut: 0,
    };
  }

  get plan(): Plan {
    return this.#parts.plan;
  }

  /** False if a late, missed or shed row could have affected the rows of the last call. */
  get exact(): boolean {
    const { exactness, stages } = this.#parts;
    return exactness.holds(stages.flatMap(({ operator }) => operator?.inexactUntil ?? []));
  }

  /** Whether the query has given all the rows that its LIMIT allows. */
  get isComplete(): boolean {
    const last = this.#parts.root.inputs[0];
    return last?.node.kind === 'limit' && last.rowsOut >= last.node.count;
  }

  /** The state in memory, counted in full even where it is shared. */
  get bytes(): number {
    return this.#parts.overflow.bytes;
  }

  /** The stored rows that its joins have tested: a count of its work that needs no clock. */
  get comparisons(): number {
    return this.#joins.reduce((sum, { comparisons }) => sum + comparisons, 0);
  }

  /** The least fraction of its comparisons that a join makes. Undefined if none can be throttled. */
  get throttleFraction(): number | undefined {
    const fractions = this.#harvesters.map(({ fraction }) => fraction);
    return fractions.length > 0 ? Math.min(...fractions) : undefined;
  }

  /** Unless it sheds, how the rows are divided between calls makes no difference to the results. */
  push(stream: string, rows: readonly StreamRow[]): ValueObject[] {
    const rank = this.#rankOf(stream);
    return this.#call((output) => {
      this.#parts.columns.observe(stream, rows);
      for (let start = 0; start < rows.length; start += BATCH_MAX_ROWS) {
        const newestLate = this.#parts.intake.accept(
          rank,
          rows.slice(start, start + BATCH_MAX_ROWS),
        );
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
    return this.#parts.intake.hasReadyRows;
  }

  resume(maxRows: number): ValueObject[] {
    return this.#call((output) => this.#drain(output, maxRows), this.#parts.exactness.answeredFrom);
  }

  /** Takes the rows that were waiting and emits the open windows. Nothing may follow it. */
  end(): ValueObject[] {
    const output = this.#call((rows) => {
      this.#parts.intake.end();
      this.#drain(rows);
    });
    this.#stopped = new Error('The query has ended.');
    return output;
  }

  /** Rows up to this time were lost on their way here. */
  missed(time: number): void {
    this.#parts.exactness.lose(time, this.#position());
  }

  /**
   * Call it about once a second. `load` is the time that the rows offered since the last call would
   * have needed, as a multiple of the time there was. Above 1, joins that may shed scan less.
   */
  throttle(load: number): void {
    for (const harvester of this.#harvesters) harvester.throttle(load);
  }

  get allowedBytes(): number | null {
    return this.#parts.overflow.allowedBytes;
  }

  /** Spills or sheds what is beyond `bytes`, now and from now on. Null lifts the limit. */
  allow(bytes: number | null): void {
    this.#parts.overflow.allowedBytes = bytes;
    this.#call(() => this.#parts.overflow.enforce(), this.#parts.exactness.answeredFrom);
  }

  /** Lets go of shared windows. */
  close(): void {
    this.#stopped ??= new Error('The query is closed.');
    for (const { operator } of this.#parts.stages) operator?.close?.();
  }

  statistics(): QueryStatistics {
    return statisticsOf(this.#parts, this.exact);
  }

  snapshot(): Snapshot {
    if (this.#stopped) throw this.#stopped;
    return snapshotOf(this.#parts);
  }

  /**
   * Call it first, on a new query of the same plan, with a snapshot's pieces in their order. It
   * pauses after each, for a flush. If it throws, discard the query.
   */
  restore(saved: SavedPieces): Generator<void> {
    return restoreTo(this.#parts, saved);
  }

  #position(): number {
    const { plan, intake } = this.#parts;
    return plan.timing === 'none' ? intake.rowsIn : intake.watermark;
  }

  #rankOf(stream: string): number {
    const rank = this.#parts.plan.streams.indexOf(stream);
    if (rank < 0) throw new PeercqError('invalid', `The query reads no stream called ${stream}.`);
    return rank;
  }

  #moveClock(stream: string, move: (clock: StreamClock) => void): ValueObject[] {
    const clock = this.#parts.intake.streams[this.#rankOf(stream)]?.clock;
    return this.#call((output) => {
      if (clock) move(clock);
      this.#parts.intake.review();
      this.#drain(output, this.#isPaced ? 1 : undefined);
    });
  }

  /** A call that throws leaves the operators half way through a batch, so it stops the query. */
  #call(work: (output: ValueObject[]) => void, from = this.#position()): ValueObject[] {
    if (this.#stopped) throw this.#stopped;

    const output: ValueObject[] = [];
    this.#parts.exactness.answeredFrom = from;
    try {
      work(output);
    } catch (error) {
      this.#stopped = error;
      throw error;
    }
    this.#parts.rowsOut += output.length;
    return output;
  }

  #drain(output: ValueObject[], maxRows = Number.POSITIVE_INFINITY): void {
    const { plan, intake, root, overflow } = this.#parts;
    for (const batch of intake.batches(maxRows)) {
      overflow.prepare();
      const rows = root.run(batch);
      if (plan.changelog) appendChanges(rows, output);
      else for (const { tuple } of rows) output.push(tuple[0] ?? {});

      checkOutput(output);
      overflow.enforce();
    }
  }
}
