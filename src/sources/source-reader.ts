// Reads one source again and again, doing no more work than what has changed calls for.
import { hash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { STATUS_CODES } from 'node:http';
import {
  type Extraction,
  extractionKeyOf,
  type Reading,
  type SourceRequest,
} from '../cq/reading.ts';
import type { Clock } from '../runtime/clock.ts';
import type { Extractor } from './extractor.ts';
import type { Fetcher, FetchResult, SourceResponse } from './fetcher.ts';
import {
  BACK_OFF_FIRST_MS,
  BACK_OFF_MAX_MS,
  READINGS_KEPT_MAX,
  RETRY_AFTER_MAX_MS,
} from './limits.ts';
import { ResponseReader } from './response-reader.ts';
import { retryAfterMs } from './retry-after.ts';

export interface SourceReaderParts {
  readonly fetcher: Fetcher;
  readonly extractor: Extractor;
  readonly clock: Clock;
}

export interface ReadOptions {
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

export interface SourceRead {
  /** In the order asked. */
  readonly readings: Reading[];
  /** No answer came, so another peer might do better. */
  readonly unreachable: boolean;
  /** How long the source should be left alone. */
  readonly waitMs?: number;
}

/** What is kept of the last good response. The body is not. */
interface Version {
  readonly url: string;
  readonly status: number;
  readonly fingerprint: string;
  /** The headers that make a request conditional. */
  readonly conditions: Readonly<Record<string, string>> | undefined;
  /** By extraction key. Failures are not kept, since their cause may pass while the body stays. */
  readonly readings: Map<string, Reading>;
}

const NO_READING: Reading = { kind: 'failed', reason: 'The item was not read.' };
const TCP_ITEMS: Reading = {
  kind: 'failed',
  reason: 'A tcp:// source has only the items status and latency.',
};

export class SourceReader {
  readonly #request: SourceRequest;
  readonly #parts: SourceReaderParts;
  #version: Version | undefined;
  #busyAnswers = 0;
  #isStatusWatched = false;

  constructor(request: SourceRequest, parts: SourceReaderParts) {
    this.#request = request;
    this.#parts = parts;
  }

  /** Never rejects. The timeout covers the fetch; extraction has a deadline of its own. */
  async read(extractions: readonly Extraction[], options: ReadOptions): Promise<SourceRead> {
    const reusable = this.#reusableVersion(extractions);
    const result = await this.#fetch(reusable, options);

    if (/^tcp:/i.test(this.#request.url)) return this.#readPort(result, extractions, options);
    if (result.kind === 'failure') {
      const failed: Reading = { kind: 'failed', reason: result.reason };
      return { readings: extractions.map(() => failed), unreachable: result.unreachable };
    }

    const waitMs = this.#waitAfter(result, extractions);
    const readings = await this.#readResponse(result, reusable, extractions);
    return waitMs ? { readings, unreachable: false, waitMs } : { readings, unreachable: false };
  }

  /** The last version, if a 304 would be enough. That has no body, and may leave out any header. */
  #reusableVersion(extractions: readonly Extraction[]): Version | undefined {
    const version = this.#version;
    if (!version?.conditions) return undefined;

    const isEnough = extractions.every((extraction) =>
      readsBody(extraction) ? version.readings.has(keyOf(extraction)) : !readsHeader(extraction),
    );
    return isEnough ? version : undefined;
  }

  async #fetch(
    reusable: Version | undefined,
    { timeoutMs, signal }: ReadOptions,
  ): Promise<FetchResult> {
    const { fetcher, clock } = this.#parts;
    const attempt = new AbortController();
    const abort = (): void => attempt.abort();
    const cancelTimeout = clock.after(timeoutMs, abort);

    // Many reads share the caller's signal.
    setMaxListeners(0, signal);
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();

    const plain = this.#request;
    const request = reusable
      ? { ...plain, headers: { ...plain.headers, ...reusable.conditions } }
      : plain;
    let result = await fetcher.fetch(request, attempt.signal);

    // A redirect now leads to another document, of which the validators say nothing.
    if (
      reusable &&
      result.kind === 'response' &&
      result.status === 304 &&
      result.url !== reusable.url
    ) {
      result = await fetcher.fetch(plain, attempt.signal);
    }
    cancelTimeout();
    signal.removeEventListener('abort', abort);

    if (result.kind === 'response' || !attempt.signal.aborted) return result;
    if (signal.aborted)
      return { kind: 'failure', reason: 'The read was cancelled.', unreachable: false };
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
    reusable: Version | undefined,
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

  #remember(response: SourceResponse): Version {
    const { url, status, headers, body } = response;

    // SHA-1 is the quickest hash at hand, and an origin gains nothing by colliding with itself.
    const digest = hash('sha1', body, 'base64');
    const fingerprint = `${digest} ${headers['content-type']} ${headers['content-language']}`;
    const readings =
      this.#version?.fingerprint === fingerprint ? this.#version.readings : new Map();

    const conditions = conditionsOf(this.#request, response);
    this.#version = { url, status, fingerprint, conditions, readings };
    return this.#version;
  }

  #waitAfter(
    { status, headers }: SourceResponse,
    extractions: readonly Extraction[],
  ): number | undefined {
    this.#isStatusWatched ||= extractions.some(({ item }) => item === 'status');
    this.#busyAnswers = status === 429 || status === 503 ? this.#busyAnswers + 1 : 0;
    if (this.#busyAnswers === 0) return undefined;

    const askedMs = retryAfterMs((name) => headers[name] ?? '', this.#parts.clock);
    if (askedMs !== undefined) return Math.min(askedMs, RETRY_AFTER_MAX_MS);

    // A watch on the status is there to see the recovery on time.
    if (this.#isStatusWatched || this.#busyAnswers < 2) return undefined;
    return Math.min(BACK_OFF_FIRST_MS * 2 ** (this.#busyAnswers - 2), BACK_OFF_MAX_MS);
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

function conditionsOf(request: SourceRequest, { headers }: SourceResponse): Version['conditions'] {
  const { etag, 'last-modified': modified, date } = headers;
  if (!etag && !modified) return undefined;
  if (
    request.method !== 'GET' ||
    Object.keys(request.headers).some((name) => name.startsWith('if-'))
  ) {
    return undefined;
  }

  // Dates count whole seconds, as do the ETags made from them, so a second change would be missed.
  if (modified && modified === date) return undefined;

  return {
    ...(etag && { 'if-none-match': etag }),
    ...(modified && { 'if-modified-since': modified }),
  };
}
