// /v1/streams: publishing rows.
import { setImmediate } from 'node:timers/promises';
import { z } from 'zod';
import { checkStreamName } from '../../../src/cq/stream/stream-source.ts';
import { PUBLISHED_ROW_MAX_CHARS } from '../../../src/monitors/streams/limits.ts';
import { PeercqError } from '../../../src/runtime/errors.ts';
import { type RowFormat, readRows } from '../../../src/sources/rows/read-rows.ts';
import type { Reporter } from '../../../src/sources/rows/row-parser.ts';
import type { ValueObject } from '../../../src/values/value.ts';
import {
  BATCH_KEY_MAX_CHARS,
  PROBLEMS_MAX_LISTED,
  ROWS_BODY_MAX_BYTES,
  ROWS_SLICE_BYTES,
} from '../limits.ts';
import type { App, Service } from '../service.ts';
import { count, listOf } from '../views.ts';

const problem = z.object({ line: count.optional(), reason: z.string() });
const row = { type: 'object' };

const schema = {
  summary: 'Append rows to a named stream',
  description: 'Answers once they are replicated. A malformed row is skipped, and listed.',
  params: z.object({ name: z.string().describe('What queries call stream:NAME.') }),
  headers: z.looseObject({
    'idempotency-key': z
      .string()
      .min(1)
      .max(BATCH_KEY_MAX_CHARS)
      .optional()
      .describe('A request that is sent again with the same key appends nothing more.'),
  }),
  accepts: (): object => ({
    'application/json': { schema: { anyOf: [row, { type: 'array', items: row }] } },
    'application/x-ndjson': { schema: { type: 'string' } },
    'text/csv': { schema: { type: 'string' } },
  }),
  response: {
    200: z.object({
      rows: count,
      skipped: count,
      problems: listOf(problem).describe('The first few skipped rows and doubtful readings.'),
      warning: z.string().optional().describe('Set when there are too few copies.'),
    }),
  },
};

export function addStreamRoutes(app: App, { peer }: Service): void {
  app.register(async (scope: App) => {
    // The format is detected from the body, since clients such as curl often declare a wrong type.
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) =>
      done(null, body),
    );

    const options = { bodyLimit: ROWS_BODY_MAX_BYTES, schema };
    scope.post('/v1/streams/:name', options, async ({ params, headers, body }) => {
      const stream = checkStreamName(params.name);
      const bytes = Buffer.isBuffer(body) ? body : Buffer.alloc(0);
      const problems = new Problems();
      const rows = await rowsOf(bytes, { contentType: headers['content-type'] }, problems);

      const published = await peer.publish(stream, rows, headers['idempotency-key']);
      return { ...published, skipped: problems.skippedRows, problems: problems.listed };
    });
  });
}

class Problems implements Reporter {
  readonly listed: z.infer<typeof problem>[] = [];
  skippedRows = 0;

  skipped(line: number, reason: string): void {
    this.skippedRows++;
    this.warning(line, reason);
  }

  warning(line: number | undefined, reason: string): void {
    if (this.listed.length < PROBLEMS_MAX_LISTED) this.listed.push({ line, reason });
  }
}

/** Throws unless the body can be read to its end and has a row, or is empty. */
async function rowsOf(body: Buffer, format: RowFormat, problems: Problems): Promise<ValueObject[]> {
  const batches: ValueObject[][] = [];
  const bounded = { ...format, rowMaxCharacters: PUBLISHED_ROW_MAX_CHARS };

  try {
    for await (const rows of readRows(slicesOf(body), bounded, problems)) {
      batches.push(rows.map(({ data }) => data));
    }
  } catch (error) {
    if (!(error instanceof PeercqError)) throw error;
    throw new PeercqError('invalid', `No row was published: ${error.message}`);
  }

  const [first] = problems.listed;
  if (batches.length > 0 || problems.skippedRows === 0) return batches.flat();
  throw new PeercqError('invalid', `No row could be read: line ${first?.line}: ${first?.reason}`);
}

/** Yields to the event loop between slices, so that the peer still answers probes. */
async function* slicesOf(body: Buffer): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < body.length; start += ROWS_SLICE_BYTES) {
    if (start > 0) await setImmediate();
    yield body.subarray(start, start + ROWS_SLICE_BYTES);
  }
}
