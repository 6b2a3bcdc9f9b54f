// Reads rows from a file or a pipe, as a run does, and sends them to a published stream.
import { publishedNameOf } from '../../src/cq/stream/stream-source.ts';
import { PUBLISHED_ROW_MAX_CHARS } from '../../src/monitors/streams/limits.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Client } from '../client/client.ts';
import { Publisher } from '../client/publisher.ts';
import { counted, sayWarnings } from '../terminal/format.ts';
import { print, printJson, say } from '../terminal/output.ts';
import { RowReader } from './input/row-reader.ts';
import { checkLocale, type RunOptions } from './options.ts';
import { ProgressLine } from './output/progress-line.ts';

interface PublishOptions extends Pick<RunOptions, 'timeUnit' | 'dateOrder' | 'charset' | 'locale'> {
  readonly time?: string;
  readonly json?: boolean;
}

/** Without a file it reads standard input. It connects only once the options have been checked. */
export async function publishInput(
  name: string,
  file: string | undefined,
  options: PublishOptions,
  connect: () => Promise<Client>,
): Promise<void> {
  const stream = publishedNameOf(name);
  const { time: field, timeUnit: unit, dateOrder, charset, locale } = options;
  checkLocale(locale);
  if (field === undefined && (unit ?? dateOrder)) {
    throw new PeercqError(
      'invalid',
      "--time-unit and --date-order need --time, the field with a row's time.",
    );
  }

  // Fail at once if the peer is not running. If it goes away later, the publisher retries.
  const client = await connect();
  await client.status();

  const progress = new ProgressLine();
  const publisher = new Publisher(client, stream, {
    onRetry: (reason) => progress.warn(`Trying again. ${reason}`),
  });
  const time = field === undefined ? undefined : { field, unit, dateOrder };
  const format = { time, charset, locale, rowMaxCharacters: PUBLISHED_ROW_MAX_CHARS };
  const reader = await RowReader.open(
    { stream, location: file ?? '-', takesPipeLive: false, ...format },
    progress,
  );
  if (file === undefined && process.stdin.isTTY)
    say('Type a JSON object on each line, and Ctrl-D to end.');

  try {
    await send(reader, publisher, progress);
  } finally {
    progress.clear();
    await reader.close();
  }

  const { rows, warning } = publisher;
  const skipped = reader.skippedRows;
  sayWarnings([publisher]);
  if (options.json) return printJson({ stream, rows, skipped, warning });

  const skips = skipped > 0 ? `, and skipped ${skipped}` : '';
  print(`Published ${counted(rows, 'row')} to ${stream}${skips}.`);
}

async function send(
  reader: RowReader,
  publisher: Publisher,
  progress: ProgressLine,
): Promise<void> {
  // A pipe may stay silent for ever, and a failure must not wait for its next line.
  publisher.failed.addEventListener('abort', () => void reader.close());

  let fault: unknown;
  try {
    for await (const rows of reader.batches(Date.now)) {
      await publisher.add(rows.map(({ data }) => data));
      if (reader.isTimed)
        progress.show('Publishing', publisher.rows, publisher.rows / reader.rowsRead);
      else if (reader.isLive && process.stderr.isTTY && !process.stdin.isTTY)
        progress.show('Publishing', publisher.rows, undefined);
    }
  } catch (error) {
    fault = error;
  }

  await publisher.finish().catch((error: unknown) => {
    fault = error;
  });
  if (fault === undefined) return;
  if (!(fault instanceof PeercqError)) throw fault;

  const doubt = publisher.failed.aborted ? ', and the batch after them may be' : '';
  const done =
    publisher.rows > 0
      ? ` Published so far: the first ${counted(publisher.rows, 'row')}${doubt}.`
      : '';
  throw new PeercqError(fault.code, fault.message + done);
}
