// One stream of a run: the rows of its input, with their times, in the order that the query needs.

import type { TimeFormat } from '../../../src/cq/stream/stream-time.ts';
import type { StreamRow } from '../../../src/operators/intake/intake.ts';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { type RowFormat, readRows } from '../../../src/sources/rows/read-rows.ts';
import type { NumberedRow } from '../../../src/sources/rows/record.ts';
import { RowTimes } from '../../../src/sources/rows/row-times.ts';
import { didYouMean } from '../../../src/sql/suggestions.ts';
import type { Flags } from '../../daemon/settings/settings.ts';
import { SORT_MIN_BYTES } from '../limits.ts';
import type { ProgressLine } from '../output/progress-line.ts';
import { InputReport } from './input-report.ts';
import { type Input, nameOfPlace, openInput } from './open-input.ts';
import { TimeSort } from './time-sort.ts';

export interface FeedSpec extends Pick<RowFormat, 'charset' | 'locale' | 'rowMaxCharacters'> {
  readonly stream: string;
  readonly place: string;
  readonly time: TimeFormat | undefined;
  /** Whether a pipe's rows go to the query as they come, rather than sorted once it ends. */
  readonly takesPipeLive: boolean;
  /** The command's own, which may say how to reach a URL. */
  readonly flags?: Flags;
  readonly sortMaxBytes?: number;
}

export class Feed {
  readonly stream: string;
  readonly isTimed: boolean;
  readonly isLive: boolean;
  rowsRead = 0;

  readonly #spec: FeedSpec;
  readonly #input: Input;
  readonly #progress: ProgressLine;
  readonly #report: InputReport;
  readonly #sort: TimeSort;

  static async open(spec: FeedSpec, progress: ProgressLine): Promise<Feed> {
    try {
      return new Feed(spec, await openInput(spec.place, spec.flags ?? {}), progress);
    } catch (error) {
      throw located(error, spec.place);
    }
  }

  private constructor(spec: FeedSpec, input: Input, progress: ProgressLine) {
    this.stream = spec.stream;
    this.isTimed = spec.time !== undefined;
    this.isLive = input.isPipe && (spec.takesPipeLive || !this.isTimed);
    this.#spec = spec;
    this.#input = input;
    this.#sort = new TimeSort(spec.sortMaxBytes ?? SORT_MIN_BYTES);
    this.#progress = progress;
    this.#report = new InputReport(nameOfPlace(spec.place), (message) => progress.warn(message));
  }

  get skippedRows(): number {
    return this.#report.skippedRows;
  }

  /** Whether its URL answered with server-sent events, which are not read as a file. */
  get isEventStream(): boolean {
    return /^text\/event-stream/i.test(this.#input.contentType ?? '');
  }

  /** Batches, none of them empty. `arrival` gives the time of rows that have none of their own. */
  async *batches(arrival: () => number): AsyncGenerator<StreamRow[], undefined> {
    try {
      if (this.#spec.time) yield* this.#timed(this.#spec.time);
      else {
        for await (const rows of this.#rows()) {
          const time = arrival();
          yield rows.map(({ data }) => ({ time, data }));
        }
      }
    } catch (error) {
      throw located(error, this.#spec.place);
    }
  }

  async close(): Promise<void> {
    this.#sort.close();
    await this.#input.close();
  }

  async *#rows(): AsyncGenerator<NumberedRow[]> {
    const { charset, locale, rowMaxCharacters, place } = this.#spec;
    const format = {
      charset,
      locale,
      rowMaxCharacters,
      contentType: this.#input.contentType,
      isLive: this.isLive,
    };

    for await (const rows of readRows(this.#input.bytes, format, this.#report)) {
      this.rowsRead += rows.length;
      if (!this.isLive)
        this.#progress.show(`Reading ${nameOfPlace(place)}`, this.rowsRead, this.#input.fraction());
      yield rows;
    }
    if (this.isTimed) return;
    this.#finish(this.rowsRead);
  }

  async *#timed(format: TimeFormat): AsyncGenerator<StreamRow[]> {
    const times = new RowTimes(format, this.#report);
    let count = 0;
    let isFirst = true;

    for await (const rows of this.#rows()) {
      if (isFirst && rows.every(({ data }) => times.fieldOf(data) === null))
        throw this.#noField(format, rows);
      isFirst = false;

      const stamped = times.stamp(rows);
      count += stamped.length;
      if (!this.isLive) this.#sort.add(stamped);
      else if (stamped.length > 0) yield stamped;
      if (this.isLive) times.settle();
    }

    times.settle();
    this.#finish(count);
    yield* this.#sort.sorted();
  }

  #finish(goodRows: number): void {
    this.#report.summarise();
    if (goodRows > 0) return;
    if (this.#report.skippedRows > 0)
      throw new PeercqError('refused', 'None of its rows could be read.');
    this.#report.warning(undefined, 'It has no rows.');
  }

  #noField({ field }: TimeFormat, [first]: readonly NumberedRow[]): PeercqError {
    const names = Object.keys(first?.data ?? {});
    const hint = didYouMean(field, names) ?? `Its columns are ${names.slice(0, 20).join(', ')}.`;
    return new PeercqError(
      'invalid',
      `Its rows have no time in ${field}. ${hint} To give each stream a field of its own, write --time NAME=FIELD.`,
    );
  }
}

function located(error: unknown, place: string): PeercqError {
  const name = nameOfPlace(place);
  if (!(error instanceof PeercqError)) {
    return new PeercqError(
      'unavailable',
      `${name} could not be read to its end: ${messageOf(error)}.`,
    );
  }

  const message = error.message.replace(/\p{Cc}/gu, ' ');
  return new PeercqError(
    error.code,
    `${name}${message.startsWith('line ') ? ',' : ':'} ${message}`,
  );
}
