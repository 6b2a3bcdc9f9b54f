// The daemon's extractor: whatever may take long runs on another thread, and fails alone.
import { LRUCache } from 'lru-cache';
import { type Extraction, extractionKeyOf, type Reading } from '../../cq/watch/reading.ts';
import type { Clock } from '../../runtime/clock.ts';
import type { SourceResponse } from '../fetcher.ts';
import { isSingularPath } from '../items/json.ts';
import {
  INLINE_BODY_MAX_BYTES,
  INLINE_MAX_STEPS,
  OVERRUN_RETRY_FIRST_MS,
  OVERRUN_RETRY_MAX_MS,
  QUICK_WORK_MS,
  SOURCES_REMEMBERED_MAX,
} from '../limits.ts';
import { StepBudget } from '../step-budget.ts';
import type { Extractor } from './extractor.ts';
import { itemOf, ResponseReader } from './response-reader.ts';
import { ExtractionPool } from './threads/pool.ts';

/** An extraction that overran. It fails at once until a retry in the background succeeds. */
interface Overrun {
  readonly reading: Reading;
  readonly bodyBytes: number;
  readonly pauseMs: number;
  readonly retryAt: number;
}

/** After so many overruns in one response the document is the likely cause, and the rest fail too. */
const OVERRUNS_IN_A_RESPONSE_MAX = 2;

export class IsolatedExtractor implements Extractor {
  readonly #clock: Clock;
  readonly #pool: ExtractionPool;
  readonly #overruns = new LRUCache<string, Overrun>({ max: SOURCES_REMEMBERED_MAX });
  readonly #quickUrls = new LRUCache<string, true>({ max: SOURCES_REMEMBERED_MAX });
  #isRetrying = false;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#pool = new ExtractionPool(clock);
  }

  async extract(response: SourceResponse, extractions: readonly Extraction[]): Promise<Reading[]> {
    const inline = new ResponseReader(response, this.#clock);
    const budget = new StepBudget(INLINE_MAX_STEPS);
    const known = extractions.map((extraction) => {
      const cost = costOf(response, extraction);
      if (cost === 'none') return inline.read(extraction);

      const reading = cost === 'counted' ? budget.run(() => inline.read(extraction)) : undefined;

      // Its text may be a slice of the body's, which would stay in memory for as long as it is kept.
      return reading ? structuredClone(reading) : this.#rememberedFailure(response, extraction);
    });
    if (known.every((reading) => reading !== undefined)) return known;

    const rest = extractions.filter((_, index) => known[index] === undefined);
    const made = (await this.#extractOnThreads(response, rest)).values();
    return known.flatMap((reading) => reading ?? made.next().value ?? []);
  }

  /** Extractions under way fail. */
  close(): Promise<void> {
    return this.#pool.close();
  }

  async #extractOnThreads(
    response: SourceResponse,
    asked: readonly Extraction[],
  ): Promise<Reading[]> {
    let readings: Reading[] = [];
    const queue = this.#quickUrls.has(response.url) ? 'quick' : 'untried';

    for (let overruns = 1; readings.length < asked.length; overruns++) {
      const extractions = asked.slice(readings.length);
      const work = await this.#pool.run({ response, extractions }, queue);
      const { stop, tookMs } = work;
      readings = readings.concat(work.readings);

      if (tookMs < QUICK_WORK_MS) this.#quickUrls.set(response.url, true);
      else this.#quickUrls.delete(response.url);

      const culprit = asked[readings.length];
      if (!stop || !culprit) break;

      const failure: Reading = { kind: 'failed', reason: stop.reason };
      if (stop.isOverrun) this.#noteOverrun(response, culprit, failure, OVERRUN_RETRY_FIRST_MS);

      const goesOn = stop.isOverrun && overruns < OVERRUNS_IN_A_RESPONSE_MAX;
      do readings.push(failure);
      while (!goesOn && readings.length < asked.length);
    }
    return readings;
  }

  #noteOverrun(
    response: SourceResponse,
    extraction: Extraction,
    reading: Reading,
    pauseMs: number,
  ): void {
    this.#overruns.set(overrunKeyOf(response, extraction), {
      reading,
      bodyBytes: response.body.length,
      pauseMs,
      retryAt: this.#clock.monotonic() + pauseMs,
    });
  }

  #rememberedFailure(response: SourceResponse, extraction: Extraction): Reading | undefined {
    if (this.#overruns.size === 0) return undefined;

    const key = overrunKeyOf(response, extraction);
    const overrun = this.#overruns.get(key);
    if (!overrun) return undefined;

    // A body that has shrunk so much is another document.
    if (response.body.length < overrun.bodyBytes / 2) {
      this.#overruns.delete(key);
      return undefined;
    }

    if (!this.#isRetrying && overrun.retryAt <= this.#clock.monotonic()) {
      void this.#retry(response, extraction, overrun);
    }
    return overrun.reading;
  }

  async #retry(response: SourceResponse, extraction: Extraction, last: Overrun): Promise<void> {
    this.#isRetrying = true;
    const { stop } = await this.#pool.run({ response, extractions: [extraction] }, 'untried');
    this.#isRetrying = false;

    const pauseMs = Math.min(2 * last.pauseMs, OVERRUN_RETRY_MAX_MS);
    if (stop) this.#noteOverrun(response, extraction, last.reading, pauseMs);
    else this.#overruns.delete(overrunKeyOf(response, extraction));
  }
}

function overrunKeyOf({ url }: SourceResponse, extraction: Extraction): string {
  return `${url} ${extractionKeyOf(extraction)}`;
}

/** `counted` work is linear in a small body or charges a StepBudget, so it may run inline. */
function costOf(
  { body }: SourceResponse,
  { item: text, ignore = [] }: Extraction,
): 'none' | 'counted' | 'unknown' {
  if (ignore.length > 0) return 'unknown';

  try {
    const item = itemOf(text);
    if (['status', 'latency', 'cert-days', 'header'].includes(item.kind)) return 'none';

    const isCounted =
      item.kind === 'json'
        ? isSingularPath(item.path)
        : item.kind === 'text' || item.kind === 'css';
    return isCounted && body.length <= INLINE_BODY_MAX_BYTES ? 'counted' : 'unknown';
  } catch {
    // A mistake in the item is reported at once.
    return 'none';
  }
}
