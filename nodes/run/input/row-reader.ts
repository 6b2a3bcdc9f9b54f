// Reads one stream of a run: its rows, with their times, in the order that the query needs.
import type { TimeFormat } from '../../../src/cq/stream/stream-time.ts';
import type { StreamRow } from '../../../src/operators/intake/intake.ts';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { type RowFormat, readRows } from '../../../src/sources/rows/read-rows.ts';
import type { NumberedRow } from '../../../src/sources/rows/row-parser.ts';
import { RowTimes } from '../../../src/sources/rows/row-times.ts';
import { didYouMean } from '../../../src/sql/suggestions.ts';
import type { Flags } from '../../daemon/settings/settings.ts';
import { SORT_MIN_BYTES } from '../limits.ts';
import type { ProgressLine } from '../output/progress-line.ts';
import { InputReport } from './input-report.ts';
import { type Input, nameOfLocation, openInput } from './open-input.ts';
import { TimeSort } from './time-sort.ts';

export interface ReaderConfig extends Pick<RowFormat, 'charset' | 'locale' | 'rowMaxCharacters'> {
  readonly stream: string;
  readonly location: string;
  readonly time: TimeFormat | undefined;
  /** Whether a pipe's rows go to the query as they come, rather than sorted once it ends. */
  readonly takesPipeLive: boolean;
  /** The command's options, for the proxy and certificate authorities with which to read a URL. */
  readonly flags?: Flags;
  readonly sortMaxBytes?: number;
}

export class RowReader {
  readonly stream: string;
  readonly isTimed: boolean;
  readonly isLive: boolean;
  rowsRead = 0;

  readonly #config: ReaderConfig;
  readonly #input: Input;
  readonly #progress: ProgressLine;
  readonly #report: InputReport;
  readonly #sort: TimeSort;

  static async open(config: ReaderConfig, progress: ProgressLine): Promise<RowReader> {
    try {
      return new RowReader(config, await openInput(config.location, config.flags ?? {}), progress);
    } catch (error) {
      throw located(error, config.location);
    }
  }

  private constructor(config: ReaderConfig, input: Input, progress: ProgressLine) {
    this.stream = config.stream;
    this.isTimed = config.time !== undefined;
    this.isLive = input.isPipe && (config.takesPipeLive || !this.isTimed);
    this.#config = config;
    this.#input = input;
    this.#sort = new TimeSort(config.sortMaxBytes ?? SORT_MIN_BYTES);
    this.#progress = progress;
    this.#report = new InputReport(nameOfLocation(config.location), (text) => progress.warn(text));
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
      if (this.#config.time) yield* this.#timed(this.#config.time);
      else {
        for await (const rows of this.#rows()) {
          const time = arrival();
          yield rows.map(({ data }) => ({ time, data }));
        }
      }
    } catch (error) {
      throw located(error, this.#config.location);
    }
  }

  async close(): Promise<void> {
    this.#sort.close();
    await this.#input.close();
  }

  async *#rows(): AsyncGenerator<NumberedRow[]> {
    const { charset, locale, rowMaxCharacters, location } = this.#config;
    const activity = `Reading ${nameOfLocation(location)}`;
    const format = {
      charset,
      locale,
      rowMaxCharacters,
      contentType: this.#input.contentType,
      isLive: this.isLive,
    };

    for await (const rows of readRows(this.#input.bytes, format, this.#report)) {
      this.rowsRead += rows.length;
      if (!this.isLive) this.#progress.show(activity, this.rowsRead, this.#input.fraction());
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

function located(error: unknown, location: string): PeercqError {
  const name = nameOfLocation(location);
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
