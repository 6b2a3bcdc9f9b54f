// Where rows enter a query: it keeps the watermark, drops late rows, and puts the rest in order.
import { z } from 'zod';
import type { Plan } from '../../sql/plan/plan.ts';
import type { ValueObject } from '../../values/value.ts';
import { OVERHEAD_BYTES, sizeOf } from '../collections/size.ts';
import { BATCH_MAX_ROWS } from '../limits.ts';
import type { Pieces, Progress, Row } from '../operator.ts';
import { anyObject, readItems, readPiece, savedTime, segmented, timeSchema } from '../pieces.ts';
import { StreamClock, streamClockSchema } from './stream-clock.ts';
import { type WaitingRow, WaitingRows } from './waiting-rows.ts';

export interface StreamRow {
  /** Whole milliseconds since the epoch. */
  readonly time: number;
  /** The engine keeps this very object, so it must not change afterwards. */
  readonly data: ValueObject;
}

/** A stream is known here by its rank: its place in `Plan.streams`. */
export interface Batch {
  readonly rows: readonly (readonly Row[])[];
  readonly progress: Progress;
}

interface Stream {
  readonly clock: StreamClock;
  readonly waiting: WaitingRows;
  rows: number;
  late: number;
}

const headSchema = z.object({
  watermark: timeSchema,
  newest: timeSchema,
  arrivals: z.number(),
  nextId: z.number(),
  streams: z.array(z.object({ clock: streamClockSchema, rows: z.number(), late: z.number() })),
});
const heldSchema = z.tuple([z.number(), z.number(), z.number(), anyObject]);

export class Intake {
  readonly streams: readonly Stream[];
  /** A row before this time is late. */
  watermark = Number.NEGATIVE_INFINITY;
  bytes = 0;

  readonly #timing: Plan['timing'];
  /** Rows that need not wait for the watermark, and the watermark at the arrival of each. */
  #passing: Row[][];
  #watermarks: number[] = [];
  #newest = Number.NEGATIVE_INFINITY;
  #arrivals = 0;
  #nextId = 0;
  /** The stream of the row that `#ready` gave. */
  #readyRank = 0;
  #hasEnded = false;

  constructor(timing: Plan['timing'], latenessMs: readonly number[]) {
    this.#timing = timing;
    this.streams = latenessMs.map((ms) => ({
      clock: new StreamClock(ms),
      waiting: new WaitingRows(),
      rows: 0,
      late: 0,
    }));
    this.#passing = this.streams.map(() => []);
  }

  get rowsIn(): number {
    return this.streams.reduce((sum, { rows }) => sum + rows, 0);
  }

  get waitingRows(): number {
    return this.streams.reduce((sum, { waiting }) => sum + waiting.size, 0);
  }

  /** Returns the time of the newest row that was late, if any was. */
  accept(rank: number, rows: readonly StreamRow[]): number | undefined {
    const stream = this.streams[rank];
    if (!stream) return undefined;

    const others = this.#slowest(this.streams.length, stream);
    const { clock, waiting } = stream;
    const passing = this.#passing[rank] ?? [];
    stream.rows += rows.length;
    if (this.#timing === 'none') {
      for (const { data } of rows)
        passing.push({ time: 0, id: this.#nextId++, diff: 1, tuple: [data] });
      return undefined;
    }

    // In variables, since V8 may put each time on the heap when it is stored in a field.
    let { watermark } = this;
    let newest = this.#newest;
    let newestLate: number | undefined;

    for (const { time, data } of rows) {
      clock.observe(time);
      if (time < watermark) {
        stream.late++;
        newestLate = Math.max(newestLate ?? time, time);
        continue;
      }

      if (this.#timing === 'order') {
        const bytes = OVERHEAD_BYTES + sizeOf(data);
        waiting.add({ time, id: this.#arrivals++, diff: 1, tuple: [data], bytes });
        this.bytes += bytes;
      } else {
        passing.push({ time, id: this.#nextId++, diff: 1, tuple: [data] });
        this.#watermarks.push(watermark);
      }
      if (time > newest) newest = time;
      if (others > watermark) watermark = Math.max(watermark, Math.min(others, clock.watermark));
    }

    this.watermark = watermark;
    this.#newest = newest;
    return newestLate;
  }

  /** Call after moving a stream's clock. Once all streams are idle, the furthest one counts. */
  review(): void {
    if (this.#timing === 'none') return;

    const furthest = Math.max(...this.streams.map(({ clock }) => clock.watermark));
    this.watermark = Math.max(
      this.watermark,
      Math.min(furthest, this.#slowest(this.streams.length)),
    );
  }

  end(): void {
    this.#hasEnded = true;
    this.watermark = Math.max(this.watermark, this.#newest);
  }

  get hasReadyRows(): boolean {
    return this.#ready() !== undefined;
  }

  /**
   * The rows that are ready, but at most `maxRows` of those that had to wait. The last batch may be
   * empty, and only bring the watermark.
   */
  *batches(maxRows: number): Generator<Batch> {
    if (this.#timing !== 'order') {
      const [rows, watermarks, { watermark }] = [this.#passing, this.#watermarks, this];
      const firstId = this.#nextId - watermarks.length;
      [this.#passing, this.#watermarks] = [this.streams.map(() => []), []];

      const at = ({ id }: Row): number => watermarks[id - firstId] ?? watermark;
      yield { rows, progress: { watermark, at, ended: this.#hasEnded } };
      return;
    }

    for (let left = maxRows; left > 0; left -= BATCH_MAX_ROWS) {
      const rows = this.#release(Math.min(left, BATCH_MAX_ROWS));
      const next = this.#ready();
      const watermark = next?.time ?? this.watermark;
      yield { rows, progress: { watermark, at: timeOf, ended: this.#hasEnded && !next } };
      if (!next) return;
    }
  }

  /** The least watermark of the first `count` streams that are not idle. */
  #slowest(count: number, except?: Stream): number {
    let slowest = Number.POSITIVE_INFINITY;
    for (let rank = 0; rank < count; rank++) {
      const stream = this.streams[rank];
      if (!stream || stream === except || stream.clock.isIdle) continue;
      slowest = Math.min(slowest, stream.clock.watermark);
    }
    return slowest;
  }

  /** The next row to release. One at the watermark waits for the streams of lower rank. */
  #ready(): WaitingRow | undefined {
    let next: WaitingRow | undefined;
    for (let rank = 0; rank < this.streams.length; rank++) {
      const first = this.streams[rank]?.waiting.first;
      if (!first || (next && next.time <= first.time)) continue;
      next = first;
      this.#readyRank = rank;
    }

    if (!next || this.#hasEnded || next.time < this.watermark) return next;
    if (next.time > this.watermark) return undefined;
    return next.time < this.#slowest(this.#readyRank) ? next : undefined;
  }

  #release(maxRows: number): Row[][] {
    const rows = this.streams.map((): Row[] => []);
    for (let count = 0; count < maxRows; count++) {
      const next = this.#ready();
      if (!next) break;

      this.streams[this.#readyRank]?.waiting.remove(next);
      this.bytes -= next.bytes;
      next.id = this.#nextId++;
      rows[this.#readyRank]?.push(next);
    }
    return rows;
  }

  save(): Pieces {
    const head = {
      watermark: savedTime(this.watermark),
      newest: savedTime(this.#newest),
      arrivals: this.#arrivals,
      nextId: this.#nextId,
      streams: this.streams.map(({ clock, rows, late }) => ({ clock: clock.save(), rows, late })),
    };
    const held = this.streams
      .flatMap(({ waiting }, rank) =>
        waiting.all().map(({ id, time, tuple: [data = null] }) => [id, rank, time, data] as const),
      )
      .sort(([a], [b]) => a - b);
    return { head, ...segmented('held', held) };
  }

  load(pieces: Pieces): void {
    const head = readPiece(pieces, 'head', headSchema);
    this.watermark = head.watermark;
    this.#newest = head.newest;
    this.#arrivals = head.arrivals;
    this.#nextId = head.nextId;

    for (const [rank, { clock, rows, late }] of head.streams.entries()) {
      const stream = this.streams[rank];
      if (stream) Object.assign(stream, { rows, late }).clock.load(clock);
    }
    for (const [arrival, rank, time, data] of readItems(pieces, 'held', heldSchema)) {
      const bytes = OVERHEAD_BYTES + sizeOf(data);
      this.streams[rank]?.waiting.add({ time, id: arrival, diff: 1, tuple: [data], bytes });
      this.bytes += bytes;
    }
  }
}

function timeOf({ time }: Row): number {
  return time;
}
