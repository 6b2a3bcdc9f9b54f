// Takes one reading of a URL or a file, as a peer would, for `peercq check`.
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Reading } from '../../src/cq/watch/reading.ts';
import { OVERLAY_URL } from '../../src/cq/watch/source.ts';
import { compileWatch, type Watch } from '../../src/cq/watch/watch.ts';
import { systemClock as clock } from '../../src/runtime/clock.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Extractor } from '../../src/sources/extraction/extractor.ts';
import { IsolatedExtractor } from '../../src/sources/extraction/isolated-extractor.ts';
import { BODY_MAX_BYTES } from '../../src/sources/limits.ts';
import { CHECK_SETTINGS } from '../daemon/settings/setting-names.ts';
import { type Flags, type OutboundSettings, readSettings } from '../daemon/settings/settings.ts';
import { readBounded } from '../files/read-file.ts';
import { definitionFromOptions, type SourceOptions } from '../files/watch-from-options.ts';

/** A file's options are checked as a watch's are, and a watch must have a URL. It is never fetched. */
const URL_OF_A_FILE = 'http://file.invalid/';

const CONTENT_TYPES = new Map([
  ['.html', 'text/html'],
  ['.htm', 'text/html'],
  ['.xml', 'application/xml'],
]);

/** `source` is a URL, a path, or - for standard input. */
export async function readOnce(
  source: string,
  options: SourceOptions & Flags,
): Promise<Reading | undefined> {
  if (source === OVERLAY_URL) {
    throw new PeercqError('invalid', `Only a peer can read ${source}. Try "peercq status".`);
  }

  const isUrl = /^\s*(?!file:)[a-z][a-z\d+-]+:\/\//i.test(source);
  const watch = compileWatch(definitionFromOptions(isUrl ? source : URL_OF_A_FILE, options));
  const settings = await readSettings(options, process.env, CHECK_SETTINGS);
  if (!isUrl) refuseWhatNoFileHas(watch, options);

  const extractor = new IsolatedExtractor(clock);
  try {
    const [reading] = isUrl
      ? await readUrl(watch, settings, extractor)
      : await readLocal(source, watch, settings, extractor);
    return reading;
  } finally {
    await extractor.close();
  }
}

async function readUrl(
  watch: Watch,
  { proxy, ca, bodyMaxBytes = BODY_MAX_BYTES }: OutboundSettings,
  extractor: Extractor,
): Promise<Reading[]> {
  const [{ Outbound }, { WebFetcher }, { SourceReader }] = await Promise.all([
    import('../../src/sources/network/outbound.ts'),
    import('../../src/sources/network/web-fetcher.ts'),
    import('../../src/sources/source-reader.ts'),
  ]);
  const outbound = new Outbound({ allow: 'everything', proxy, ca, clock });

  try {
    const fetcher = new WebFetcher(outbound, clock, { bodyMaxBytes });
    const reader = new SourceReader(watch.request, { fetcher, extractor, clock });
    const { signal } = new AbortController();
    return (await reader.read([watch.extraction], { timeoutMs: watch.timeoutMs, signal })).readings;
  } finally {
    await outbound.close();
  }
}

function refuseWhatNoFileHas({ extraction }: Watch, options: SourceOptions): void {
  if (/^(status|latency|cert-days|header:.*)$/.test(extraction.item)) {
    throw new PeercqError(
      'invalid',
      `A file has no ${extraction.item}. Give a URL, or another item.`,
    );
  }
  if ((options.method ?? options.header ?? options.body) !== undefined) {
    throw new PeercqError('invalid', 'A file takes no --method, --header or --body. Give a URL.');
  }
}

async function readLocal(
  source: string,
  { extraction }: Watch,
  { bodyMaxBytes = BODY_MAX_BYTES }: OutboundSettings,
  extractor: Extractor,
): Promise<Reading[]> {
  const path = /^file:/i.test(source) ? fileURLToPath(source) : source;
  const body = await readBounded(path, {
    maxBytes: bodyMaxBytes,
    code: 'unavailable',
    ifTooLarge: 'it is larger than the limit. Raise --body-limit',
    ifMissing: 'A URL starts with https://, http:// or tcp://',
  });
  const headers = { 'content-type': CONTENT_TYPES.get(extname(path).toLowerCase()) ?? '' };
  return extractor.extract(
    { kind: 'response', url: path, status: 200, headers, body, latencyMs: 0 },
    [extraction],
  );
}
