// Fetches http, https and tcp sources through Outbound, and limits the requests to each host.
import type { SourceRequest } from '../../cq/watch/reading.ts';
import type { Clock } from '../../runtime/clock.ts';
import { Limiters } from '../../runtime/limiter.ts';
import type { Fetcher, FetchFailure, FetchResult } from '../fetcher.ts';
import {
  BODY_MAX_BYTES,
  HOST_QUEUE_MAX_REQUESTS,
  PRIVATE_ORIGIN_REQUESTS_MAX,
  PUBLIC_HOST_REQUESTS_MAX,
  PUBLIC_HOST_REQUESTS_PER_SECOND,
  REDIRECTS_MAX,
} from '../limits.ts';
import { endpointOf } from './endpoint.ts';
import { failure, failureOf, noAnswer } from './failures.ts';
import { HttpClient } from './http-client.ts';
import {
  credentialsOf,
  type HttpRequest,
  isHttp,
  REDIRECTS,
  redirected,
  USER_AGENT,
} from './http-request.ts';
import type { Outbound } from './outbound.ts';

export class WebFetcher implements Fetcher {
  readonly #outbound: Outbound;
  readonly #clock: Clock;
  readonly #publicHosts: Limiters;
  readonly #privateOrigins: Limiters;
  readonly #client: HttpClient;
  /** A source sends the same request again and again. */
  readonly #prepared = new WeakMap<SourceRequest, HttpRequest>();

  constructor(outbound: Outbound, clock: Clock, { bodyMaxBytes = BODY_MAX_BYTES } = {}) {
    this.#outbound = outbound;
    this.#clock = clock;
    this.#publicHosts = new Limiters(
      { atOnce: PUBLIC_HOST_REQUESTS_MAX, perSecond: PUBLIC_HOST_REQUESTS_PER_SECOND },
      clock,
    );
    this.#privateOrigins = new Limiters({ atOnce: PRIVATE_ORIGIN_REQUESTS_MAX }, clock);
    this.#client = new HttpClient(outbound.dispatcher, bodyMaxBytes);
  }

  /** A tcp source that accepts the connection answers as an empty 200. */
  async fetch(request: SourceRequest, signal: AbortSignal): Promise<FetchResult> {
    const first = this.#prepared.get(request) ?? this.#prepare(request);
    if (first && isHttp(first.url)) return await this.#follow(first, signal);
    if (first?.url.protocol === 'tcp:' && first.url.port) return this.#probe(first.url, signal);

    return failure('A source is an http://, https:// or tcp://HOST:PORT URL.');
  }

  refusal(url: string): Promise<string | undefined> {
    return this.#outbound.refusal(url);
  }

  pingMs(url: string): number | undefined {
    return this.#outbound.pingMs(url);
  }

  #prepare(request: SourceRequest): HttpRequest | undefined {
    const url = URL.parse(request.url);
    if (!url) return undefined;

    const headers = {
      'user-agent': USER_AGENT,
      accept: '*/*',
      'accept-encoding': 'gzip, deflate, br',
      ...credentialsOf(url),
      ...request.headers,
    };
    const prepared = { url, method: request.method, headers, body: request.body };
    this.#prepared.set(request, prepared);
    return prepared;
  }

  async #follow(first: HttpRequest, signal: AbortSignal): Promise<FetchResult> {
    let request = first;
    let latencyMs = 0;
    let certificateExpiresAt: number | undefined;

    for (let redirects = 0; redirects <= REDIRECTS_MAX; redirects++) {
      const { url } = request;
      const answer = await this.#rateLimited(url, signal, async () => {
        const startedAt = this.#clock.monotonic();
        const outcome = await this.#client.send(request, signal);
        latencyMs += this.#clock.monotonic() - startedAt;
        return outcome;
      });
      if (answer.kind === 'failure') return answer;

      certificateExpiresAt ??= this.#outbound.certificateExpiresAt(url);
      const { status, headers, body } = answer;
      if (!REDIRECTS.has(status) || headers.location === undefined) {
        const href = url.origin + url.pathname + url.search;
        return {
          kind: 'response',
          url: href,
          status,
          headers,
          body,
          latencyMs,
          certificateExpiresAt,
        };
      }

      const next = redirected(request, answer);
      if (!next)
        return failure(`${url.host} redirects to something that is not an http or https URL.`);
      request = next;
    }
    return failure(`The source redirects more than ${REDIRECTS_MAX} times, probably in a loop.`);
  }

  #probe(url: URL, signal: AbortSignal): Promise<FetchResult> {
    return this.#rateLimited(url, signal, async (): Promise<FetchResult> => {
      const startedAt = this.#clock.monotonic();
      try {
        (await this.#outbound.connect(endpointOf(url), signal)).destroy();
      } catch (error) {
        return signal.aborted
          ? noAnswer(`${url.host} did not answer in time.`)
          : failureOf(error, url);
      }

      const latencyMs = this.#clock.monotonic() - startedAt;
      return {
        kind: 'response',
        url: url.href,
        status: 200,
        headers: {},
        body: new Uint8Array(),
        latencyMs,
      };
    });
  }

  async #rateLimited<Result>(
    url: URL,
    signal: AbortSignal,
    request: () => Promise<Result>,
  ): Promise<Result | FetchFailure> {
    const isPrivate = await this.#outbound.isPrivate(url, signal);
    if (signal.aborted) return noAnswer(`${url.host} did not answer in time.`);

    const limiter = isPrivate
      ? this.#privateOrigins.for(url.host)
      : this.#publicHosts.for(url.hostname);
    const release = limiter.waiting < HOST_QUEUE_MAX_REQUESTS && (await limiter.acquire(signal));
    if (!release)
      return failure(`Too many requests are waiting for ${url.host}. Check it less often.`);

    try {
      return await request();
    } finally {
      release();
    }
  }
}
