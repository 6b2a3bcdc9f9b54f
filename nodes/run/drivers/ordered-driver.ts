// Feeds a query from its streams, always from the one that is furthest behind.
import type { StreamRow } from '../../../src/operators/intake/intake.ts';
import { BATCH_MAX_ROWS } from '../../../src/operators/limits.ts';
import type { Query } from '../../../src/operators/query/query.ts';
import type { Feed } from '../input/row-reader.ts';
import { BATCH_TARGET_MS, BATCH_TARGET_RESULTS, TICK_MS } from '../limits.ts';
import type { ProgressLine } from '../output/progress-line.ts';
import type { Emit } from '../output/results.ts';
import { PipeLoad } from './pipe-load.ts';

interface Lane {
  readonly feed: Feed;
  readonly batches: AsyncGenerator<StreamRow[], undefined>;
  /** Read and not yet pushed. */
  rows: StreamRow[];
}

export class Drive {
  readonly #query: Query;
  readonly #emit: Emit;
  readonly #progress: ProgressLine;
  /** It starts small, since one row may give very many results. */
  #batchRows = 16;
  #pushedRows = 0;
  #nowMs = Date.now();
  #load: PipeLoad | undefined;

  constructor(query: Query, emit: Emit, progress: ProgressLine) {
    this.#query = query;
    this.#emit = emit;
    this.#progress = progress;
  }

  /** `feeds` are in the order of the plan's streams, which settles ties. */
  async run(feeds: readonly Feed[]): Promise<void> {
    const pipes = feeds.filter(({ isLive }) => isLive);
    if (pipes.length > 0 && this.#query.throttleFraction !== undefined) {
      this.#load = new PipeLoad(
        this.#query,
        pipes.every(({ isTimed }) => isTimed),
      );
    }

    // A file without times is there from the start: before the first row that has a time.
    let startMs = this.#nowMs;
    const lanes = feeds.map((feed): Lane => {
      const arrival = (): number => (feed.isLive ? this.#now() : startMs);
      return { feed, batches: feed.batches(arrival), rows: [] };
    });

    for (const lane of lanes.filter(({ feed }) => feed.isTimed)) {
      await this.#refill(lane);
      startMs = Math.min(startMs, timeOf(lane) - 1);
    }
    for (const lane of lanes.filter(({ feed }) => !feed.isTimed)) await this.#refill(lane);

    for (let lane = furthestBehind(lanes); lane; lane = furthestBehind(lanes)) {
      await this.#push(lane);
      if (this.#query.isComplete) return;

      if (feeds.every(({ isTimed, isLive }) => isTimed && !isLive)) {
        const total = feeds.reduce((sum, { rowsRead }) => sum + rowsRead, 0);
        this.#progress.show('Running', this.#pushedRows, this.#pushedRows / total);
      }
      if (lane.rows.length === 0) await this.#refill(lane);
    }
    await this.#emit(this.#query.end());
  }

  /** The wall clock, which may be set back, made monotonic. */
  #now(): number {
    this.#nowMs = Math.max(this.#nowMs, Date.now());
    return this.#nowMs;
  }

  async #push({ feed, rows }: Lane): Promise<void> {
    const batch = rows.splice(0, this.#batchRows);
    const start = performance.now();
    const results = this.#query.push(feed.stream, batch);
    const timely = Math.ceil((batch.length * BATCH_TARGET_MS) / (performance.now() - start));
    const fitting = Math.ceil((batch.length * BATCH_TARGET_RESULTS) / (results.length + 1));
    this.#batchRows = Math.min(BATCH_MAX_ROWS, 2 * this.#batchRows, fitting);
    if (feed.isLive) this.#batchRows = Math.min(this.#batchRows, timely);
    this.#pushedRows += batch.length;
    await this.#emit(results);
    this.#load?.review();
  }

  async #refill(lane: Lane): Promise<void> {
    const { stream, isLive, isTimed } = lane.feed;
    const next = lane.batches.next();

    while (isLive && !isTimed && (await isPendingAfter(TICK_MS, next))) {
      await this.#emit(this.#query.advance(stream, this.#now()));
    }

    lane.rows = (await next).value ?? [];
    if (lane.rows.length === 0) await this.#emit(this.#query.idle(stream));
    else if (!(isLive && isTimed)) await this.#emit(this.#query.advance(stream, timeOf(lane)));
  }
}

function timeOf({ rows }: Lane): number {
  return rows[0]?.time ?? Number.POSITIVE_INFINITY;
}

function furthestBehind(lanes: readonly Lane[]): Lane | undefined {
  const open = lanes.filter(({ rows }) => rows.length > 0);
  return open.sort((a, b) => timeOf(a) - timeOf(b))[0];
}

async function isPendingAfter(delayMs: number, work: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<true>((resolve) => {
    timer = setTimeout(resolve, delayMs, true);
  });
  try {
    return await Promise.race([timeout, work.then(() => false)]);
  } finally {
    clearTimeout(timer);
  }
}
