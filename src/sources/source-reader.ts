// Reads one source again and again, doing no more work than what has changed calls for.
import { hash } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import {
  type Extraction,
  extractionKeyOf,
  type Reading,
  type SourceRequest,
} from '../cq/watch/reading.ts';
import type { Clock } from '../runtime/clock.ts';
import type { Extractor } from './extraction/extractor.ts';
import { ResponseReader } from './extraction/response-reader.ts';
import type { Fetcher, FetchResult, SourceResponse } from './fetcher.ts';
import { READINGS_KEPT_MAX } from './limits.ts';
import { BackOff } from './network/back-off.ts';
import { Deadline } from './network/deadline.ts';
import { failure } from './network/failures.ts';

interface SourceReaderParts {
  readonly fetcher: Fetcher;
  readonly extractor: Extractor;
  readonly clock: Clock;
}

interface ReadOptions {
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

interface SourceRead {
  /** In the order asked. */
  readonly readings: Reading[];
  /** No answer came, so another peer might do better. */
  readonly unreachable: boolean;
  /** How long the source should be left alone. */
  readonly waitMs?: number;
}

/** What is kept of the last good response. The body is not. */
interface CachedResponse {
  readonly url: string;
  readonly status: number;
  readonly fingerprint: string;
  /** Asks for the body only if it has changed since. Nothing if the source cannot be asked so. */
  readonly request: SourceRequest | undefined;
  /** By extraction key. Failures are not kept, since their cause may pass while the body stays. */
  readonly readings: Map<string, Reading>;
}

const NO_READING: Reading = { kind: 'failed', reason: 'The item was not read.' };
const CANCELLED = failure('The read was cancelled.');
const TCP_ITEMS: Reading = {
  kind: 'failed',
  reason: 'A tcp:// source has only the items status and latency.',
};

export class SourceReader {
  readonly #request: SourceRequest;
  readonly #parts: SourceReaderParts;
  readonly #backOff: BackOff;
  #cached: CachedResponse | undefined;

  constructor(request: SourceRequest, parts: SourceReaderParts) {
    this.#request = request;
    this.#parts = parts;
    this.#backOff = new BackOff(parts.clock);
  }

  /** Never rejects. The timeout covers the fetch; extraction has a deadline of its own. */
  async read(extractions: readonly Extraction[], options: ReadOptions): Promise<SourceRead> {
    const reusable = this.#reusableResponse(extractions);
    const result = await this.#fetchInTime(reusable, options);

    if (/^tcp:/i.test(this.#request.url)) return this.#readPort(result, extractions, options);
    if (result.kind === 'failure') {
      const failed: Reading = { kind: 'failed', reason: result.reason };
      return { readings: extractions.map(() => failed), unreachable: result.unreachable };
    }

    const waitMs = this.#backOff.waitMsAfter(result, extractions);
    const readings = await this.#readResponse(result, reusable, extractions);
    return waitMs ? { readings, unreachable: false, waitMs } : { readings, unreachable: false };
  }

  /** The cached response, if a 304 would do. A 304 has no body, and may leave out any header. */
  #reusableResponse(extractions: readonly Extraction[]): CachedResponse | undefined {
    const cached = this.#cached;
    if (!cached?.request) return undefined;

    const isEnough = extractions.every((extraction) =>
      readsBody(extraction) ? cached.readings.has(keyOf(extraction)) : !readsHeader(extraction),
    );
    return isEnough ? cached : undefined;
  }

  async #fetchInTime(
    reusable: CachedResponse | undefined,
    { timeoutMs, signal }: ReadOptions,
  ): Promise<FetchResult> {
    const { fetcher, clock } = this.#parts;
    const deadline = new Deadline(clock, timeoutMs, signal);
    let result = await fetcher.fetch(reusable?.request ?? this.#request, deadline.signal);

    // A redirect now leads to another document, of which the validators say nothing.
    if (result.kind === 'response' && result.status === 304) {
      const isElsewhere = reusable !== undefined && result.url !== reusable.url;
      if (isElsewhere) result = await fetcher.fetch(this.#request, deadline.signal);
    }

    const outcome = deadline.end();
    if (result.kind === 'response' || outcome === 'in-time') return result;
    if (outcome === 'cancelled') return CANCELLED;
    return { ...result, reason: `Timed out after ${timeoutMs / 1000}s. ${result.reason}` };
  }

  #readPort(
    result: FetchResult,
    extractions: readonly Extraction[],
    { signal }: ReadOptions,
  ): SourceRead {
    const unreachable = result.kind === 'failure' && result.unreachable && !signal.aborted;

    const readings = extractions.map((extraction): Reading => {
      const { item } = extraction;
      if (item !== 'status' && item !== 'latency') return TCP_ITEMS;
      if (item === 'status' && (result.kind === 'response' || unreachable)) {
        return { kind: 'value', value: unreachable ? 'down' : 'up', number: null };
      }
      if (result.kind === 'failure') return { kind: 'failed', reason: result.reason };
      return new ResponseReader(result, this.#parts.clock).read(extraction);
    });
    return { readings, unreachable };
  }

  async #readResponse(
    received: SourceResponse,
    reusable: CachedResponse | undefined,
    extractions: readonly Extraction[],
  ): Promise<Reading[]> {
    const unchanged = received.status === 304 ? reusable : undefined;
    const response = unchanged ? { ...received, status: unchanged.status } : received;
    const inline = new ResponseReader(response, this.#parts.clock);

    // An error page's headers and timing are not the source's, but its certificate is.
    if (response.status < 200 || response.status > 299) {
      const failed = statusFailure(response.status);
      return extractions.map((extraction) =>
        extraction.item === 'status' || extraction.item === 'cert-days'
          ? inline.read(extraction)
          : failed,
      );
    }

    const kept = (unchanged ?? this.#remember(response)).readings;
    const known = extractions.map((extraction) =>
      isInstant(extraction) ? inline.read(extraction) : kept.get(keyOf(extraction)),
    );
    if (known.every((reading) => reading !== undefined)) return known;

    const wanted = extractions.filter((_, index) => known[index] === undefined);
    const made = (await this.#parts.extractor.extract(response, wanted)).values();
    if (kept.size > READINGS_KEPT_MAX + extractions.length) kept.clear();

    return extractions.map((extraction, index) => {
      const reading = known[index] ?? made.next().value ?? NO_READING;
      if (readsBody(extraction) && reading.kind !== 'failed') kept.set(keyOf(extraction), reading);
      return reading;
    });
  }

  #remember(response: SourceResponse): CachedResponse {
    const { url, status, headers, body } = response;

    // SHA-1 is the quickest hash at hand, and an origin gains nothing by colliding with itself.
    const digest = hash('sha1', body, 'base64');
    const fingerprint = `${digest} ${headers['content-type']} ${headers['content-language']}`;
    const readings = this.#cached?.fingerprint === fingerprint ? this.#cached.readings : new Map();

    const request = conditional(this.#request, response);
    this.#cached = { url, status, fingerprint, request, readings };
    return this.#cached;
  }
}

function readsHeader({ item }: Extraction): boolean {
  return item.startsWith('header:');
}

function isInstant({ item }: Extraction): boolean {
  return item === 'status' || item === 'latency' || item === 'cert-days';
}

function readsBody(extraction: Extraction): boolean {
  return !isInstant(extraction) && !readsHeader(extraction);
}

const keys = new WeakMap<Extraction, string>();

function keyOf(extraction: Extraction): string {
  let key = keys.get(extraction);
  if (key === undefined) {
    key = extractionKeyOf(extraction);
    keys.set(extraction, key);
  }
  return key;
}

function statusFailure(status: number): Reading {
  const name = STATUS_CODES[status];
  const advice = status === 401 || status === 403 ? ' It may need credentials in a header.' : '';
  return {
    kind: 'failed',
    reason: `The source answered HTTP ${status}${name ? ` (${name})` : ''}.${advice}`,
  };
}

function conditional(request: SourceRequest, response: SourceResponse): CachedResponse['request'] {
  const { etag, 'last-modified': modified, date } = response.headers;
  if (request.method !== 'GET' || (!etag && !modified)) return undefined;
  if (Object.keys(request.headers).some((name) => name.startsWith('if-'))) return undefined;

  // Dates count whole seconds, as do the ETags made from them, so a second change would be missed.
  if (modified && modified === date) return undefined;

  const headers = Object.fromEntries(Object.entries(request.headers));
  if (etag) headers['if-none-match'] = etag;
  if (modified) headers['if-modified-since'] = modified;
  return { ...request, headers };
}
