// Counters that rise by the clock, whether or not anybody looks. A peer that is late misses a count.
import { serve } from '../support/servers.ts';

export class Origin {
  /** For each source, the counts that some peer was given. */
  readonly served: readonly Set<number>[];
  readonly #periodMs: number;
  #url = '';
  #startedAt = Number.POSITIVE_INFINITY;
  #durationMs = 0;

  private constructor(sources: number, periodMs: number) {
    this.served = Array.from({ length: sources }, () => new Set());
    this.#periodMs = periodMs;
  }

  /** Every count is 0 until `run`. */
  static async open(sources: number, periodMs: number): Promise<Origin> {
    const origin = new Origin(sources, periodMs);
    const { url } = await serve((request, response) => {
      const source = Number(request.url?.slice(1));
      const count = origin.countOf(source);
      origin.served[source]?.add(count);
      response.writeHead(200, { 'content-type': 'application/json' });
      response.end(JSON.stringify({ count }));
    });
    origin.#url = url;
    return origin;
  }

  urlOf(source: number): string {
    return this.#url + source;
  }

  /** The counts rise for this long from now, and then stay. */
  run(durationMs: number): void {
    this.#startedAt = performance.now();
    this.#durationMs = durationMs;
  }

  /** The sources take turns, evenly through each period. */
  countOf(source: number): number {
    const elapsedMs = Math.min(Math.max(0, performance.now() - this.#startedAt), this.#durationMs);
    return Math.floor(elapsedMs / this.#periodMs + source / this.served.length);
  }
}
