// Puts any number of rows in time order in bounded memory, by merging sorted runs from a file.
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import TinyQueue from 'tinyqueue';
import { sizeOf } from '../../../src/operators/collections/size.ts';
import type { StreamRow } from '../../../src/operators/intake/intake.ts';
import { BATCH_MAX_ROWS } from '../../../src/operators/limits.ts';
import { chunks } from '../../../src/runtime/collections.ts';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { SORT_BLOCK_BYTES } from '../limits.ts';

interface Block {
  readonly offset: number;
  readonly length: number;
}

interface Cursor {
  readonly run: number;
  readonly rows: Iterator<StreamRow, undefined>;
  row: StreamRow;
}

export class TimeSort {
  readonly #maxBytes: number;
  readonly #runs: Block[][] = [];
  #rows: StreamRow[] = [];
  #bytes = 0;
  #file: number | undefined;
  #fileBytes = 0;
  #lastTime = Number.POSITIVE_INFINITY;
  /** In a file that has its newest row first, the later of two rows with one time is the older. */
  #isNewestFirst: boolean | undefined;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  add(rows: readonly StreamRow[]): void {
    for (const row of rows) {
      this.#rows.push(row);
      this.#bytes += 48 + sizeOf(row.data);
      if (this.#bytes > this.#maxBytes) this.#spill();
    }
  }

  /** Batches in time order. Rows with the same time keep their order. */
  *sorted(): Generator<StreamRow[]> {
    const last = this.#take();
    if (this.#runs.length === 0) {
      // Each batch lets go of its rows, so that the query's state can have their memory.
      const batches = [...chunks(last.splice(0), BATCH_MAX_ROWS)].reverse();
      for (let batch = batches.pop(); batch; batch = batches.pop()) yield batch;
      return;
    }

    let batch: StreamRow[] = [];
    for (const row of this.#merged(last)) {
      if (batch.push(row) < BATCH_MAX_ROWS) continue;
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
  }

  close(): void {
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  #take(): StreamRow[] {
    const rows = this.#rows;
    [this.#rows, this.#bytes] = [[], 0];

    this.#isNewestFirst ??=
      rows[0]?.time !== rows.at(-1)?.time &&
      rows.every(({ time }, index) => time <= (rows[index - 1]?.time ?? time));
    return (this.#isNewestFirst ? rows.reverse() : rows).sort((a, b) => a.time - b.time);
  }

  #spill(): void {
    const blockRows = Math.ceil((this.#rows.length * SORT_BLOCK_BYTES) / this.#bytes);
    const rows = this.#take();
    if (!rows[0]) return;

    // A file that is already in order makes a single run.
    const continued =
      !this.#isNewestFirst && rows[0].time >= this.#lastTime ? this.#runs.pop() : undefined;
    const run = continued ?? [];
    for (let start = 0; start < rows.length; start += blockRows) {
      run.push(this.#write(Buffer.from(JSON.stringify(rows.slice(start, start + blockRows)))));
    }
    this.#runs.push(run);
    this.#lastTime = rows.at(-1)?.time ?? this.#lastTime;
  }

  #write(bytes: Buffer): Block {
    try {
      this.#file ??= namelessFile();
      writeFileSync(this.#file, bytes);
    } catch (error) {
      throw new PeercqError(
        'storage',
        `Sorting needs a temporary file in ${tmpdir()}, which failed (${messageOf(error)}). Set TMPDIR to a folder with room.`,
      );
    }
    this.#fileBytes += bytes.length;
    return { offset: this.#fileBytes - bytes.length, length: bytes.length };
  }

  *#read(run: readonly Block[]): Generator<StreamRow, undefined> {
    for (const { offset, length } of run) {
      const bytes = Buffer.allocUnsafe(length);
      readSync(this.#file ?? -1, bytes, 0, length, offset);
      const rows: StreamRow[] = JSON.parse(bytes.toString());
      yield* rows;
    }
  }

  /** The last run need not go to the file. */
  *#merged(last: readonly StreamRow[]): Generator<StreamRow> {
    const direction = this.#isNewestFirst ? -1 : 1;
    const runs: Cursor['rows'][] = [
      ...this.#runs.map((blocks) => this.#read(blocks)),
      last.values(),
    ];
    const cursors = runs.flatMap((rows, run): Cursor[] => {
      const row = rows.next().value;
      return row ? [{ run, rows, row }] : [];
    });
    const queue = new TinyQueue(
      cursors,
      (a, b) => a.row.time - b.row.time || direction * (a.run - b.run),
    );

    for (let cursor = queue.pop(); cursor; cursor = queue.pop()) {
      yield cursor.row;
      const row = cursor.rows.next().value;
      if (!row) continue;
      cursor.row = row;
      queue.push(cursor);
    }
  }
}

/** Removed while it is open, so that nothing stays behind however the process ends. */
function namelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), 'peercq-sort-'));
  const file = openSync(join(folder, 'runs'), 'w+', 0o600);
  rmSync(folder, { recursive: true, force: true });
  return file;
}
