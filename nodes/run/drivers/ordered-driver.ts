// Pushes the rows of files and pipes into a query, always from the stream that is furthest behind.
import type { StreamRow } from '../../../src/operators/intake/intake.ts';
import { BATCH_MAX_ROWS } from '../../../src/operators/limits.ts';
import type { Query } from '../../../src/operators/query/query.ts';
import type { RowReader } from '../input/row-reader.ts';
import { BATCH_TARGET_MS, BATCH_TARGET_RESULTS, TICK_MS } from '../limits.ts';
import type { ProgressLine } from '../output/progress-line.ts';
import type { Emit } from '../output/results.ts';
import { PipeLoad } from './pipe-load.ts';

interface BufferedStream {
  readonly reader: RowReader;
  readonly batches: AsyncGenerator<StreamRow[], undefined>;
  /** Read and not yet pushed. */
  rows: StreamRow[];
}

export class OrderedDriver {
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

  /** `readers` are in the order of the plan's streams, which settles ties. */
  async run(readers: readonly RowReader[]): Promise<void> {
    const pipes = readers.filter(({ isLive }) => isLive);
    if (pipes.length > 0 && this.#query.throttleFraction !== undefined) {
      this.#load = new PipeLoad(
        this.#query,
        pipes.every(({ isTimed }) => isTimed),
      );
    }

    // The rows of a file without times are all given one time, just before the first timed row.
    let startMs = this.#nowMs;
    const buffers = readers.map((reader): BufferedStream => {
      const arrival = (): number => (reader.isLive ? this.#now() : startMs);
      return { reader, batches: reader.batches(arrival), rows: [] };
    });

    for (const buffer of buffers.filter(({ reader }) => reader.isTimed)) {
      await this.#refill(buffer);
      startMs = Math.min(startMs, timeOf(buffer) - 1);
    }
    for (const buffer of buffers.filter(({ reader }) => !reader.isTimed))
      await this.#refill(buffer);

    for (let buffer = furthestBehind(buffers); buffer; buffer = furthestBehind(buffers)) {
      await this.#push(buffer);
      if (this.#query.isComplete) return;

      if (readers.every(({ isTimed, isLive }) => isTimed && !isLive)) {
        const total = readers.reduce((sum, { rowsRead }) => sum + rowsRead, 0);
        this.#progress.show('Running', this.#pushedRows, this.#pushedRows / total);
      }
      if (buffer.rows.length === 0) await this.#refill(buffer);
    }
    await this.#emit(this.#query.end());
  }

  /** The wall clock, which may be set back, made monotonic. */
  #now(): number {
    this.#nowMs = Math.max(this.#nowMs, Date.now());
    return this.#nowMs;
  }

  async #push({ reader, rows }: BufferedStream): Promise<void> {
    const batch = rows.splice(0, this.#batchRows);
    const start = performance.now();
    const results = this.#query.push(reader.stream, batch);
    const timely = Math.ceil((batch.length * BATCH_TARGET_MS) / (performance.now() - start));
    const fitting = Math.ceil((batch.length * BATCH_TARGET_RESULTS) / (results.length + 1));
    this.#batchRows = Math.min(BATCH_MAX_ROWS, 2 * this.#batchRows, fitting);
    if (reader.isLive) this.#batchRows = Math.min(this.#batchRows, timely);
    this.#pushedRows += batch.length;
    await this.#emit(results);
    this.#load?.review();
  }

  async #refill(buffer: BufferedStream): Promise<void> {
    const { stream, isLive, isTimed } = buffer.reader;
    const next = buffer.batches.next();

    while (isLive && !isTimed && (await isPendingAfter(TICK_MS, next))) {
      await this.#emit(this.#query.advance(stream, this.#now()));
    }

    buffer.rows = (await next).value ?? [];
    if (buffer.rows.length === 0) await this.#emit(this.#query.idle(stream));
    else if (!(isLive && isTimed)) await this.#emit(this.#query.advance(stream, timeOf(buffer)));
  }
}

function timeOf({ rows }: BufferedStream): number {
  return rows[0]?.time ?? Number.POSITIVE_INFINITY;
}

function furthestBehind(buffers: readonly BufferedStream[]): BufferedStream | undefined {
  const open = buffers.filter(({ rows }) => rows.length > 0);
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
