// Server-sent events, resumed with Last-Event-ID where the server numbers them.
import { createParser, type EventSourceParser } from 'eventsource-parser';
import type { Dispatcher } from 'undici';
import type { SourceRequest } from '../../cq/watch/reading.ts';
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { QUIET_MS, REDIRECTS_MAX, UNFINISHED_MAX_BYTES } from '../limits.ts';
import { failure } from '../network/failures.ts';
import {
  credentialsOf,
  type HttpRequest,
  REDIRECTS,
  redirected,
  USER_AGENT,
} from '../network/http-request.ts';
import type { Outbound } from '../network/outbound.ts';
import {
  type ConnectionLoss,
  closedBy,
  endlessMessage,
  fellSilent,
  type Protocol,
  type Receiver,
  refusedWith,
} from './protocol.ts';

/** A server that sends comments to show that it lives is dead after missing this many. */
const MISSED_BEATS = 3;
const BEAT_MIN_MS = 900;

export class ServerEventsProtocol implements Protocol {
  readonly #request: HttpRequest;
  readonly #outbound: Outbound;
  readonly #clock: Clock;
  #lastId = '';
  /** Whether the last event had an id of its own, so that resuming neither skips nor repeats. */
  #isResumable = false;
  #waitMs: number | undefined;

  constructor(request: SourceRequest, outbound: Outbound, clock: Clock) {
    const url = new URL(request.url);
    const defaults = {
      'user-agent': USER_AGENT,
      accept: 'text/event-stream',
      'cache-control': 'no-cache',
    };
    const headers = { ...defaults, ...credentialsOf(url), ...request.headers };

    this.#request = { ...request, url, headers };
    this.#outbound = outbound;
    this.#clock = clock;
  }

  async connect(receiver: Receiver, signal: AbortSignal): Promise<ConnectionLoss> {
    let request = this.#request;

    for (let redirects = 0; redirects <= REDIRECTS_MAX; redirects++) {
      const { url } = request;
      const { statusCode: status, headers, body } = await this.#send(request, signal);
      if (status === 200 && /^text\/event-stream/i.test(String(headers['content-type']))) {
        receiver.opened(this.#isResumable);
        return { ...(await this.#read(body, url, receiver, signal)), waitMs: this.#waitMs };
      }

      body.on('error', () => {}).destroy();
      if (status < 300) {
        return failure(
          `${url.host} does not answer with server-sent events. To poll it, add item and every.`,
        );
      }

      const { location } = headers;
      const isMoved = REDIRECTS.has(status) && typeof location === 'string';
      const next = isMoved && redirected(request, { status, headers: { location } });
      if (!next) return refusedWith(status, url);
      request = next;
    }
    return failure(`The source redirects more than ${REDIRECTS_MAX} times, probably in a loop.`);
  }

  #send(
    { url, method, headers, body }: HttpRequest,
    signal: AbortSignal,
  ): Promise<Dispatcher.ResponseData> {
    // A header's characters are sent as bytes, and an id is UTF-8.
    const lastId = Buffer.from(this.#lastId).toString('latin1');

    return this.#outbound.dispatcher.request({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: lastId === '' ? headers : { ...headers, 'last-event-id': lastId },
      body,
      signal,
      bodyTimeout: 0,
    });
  }

  #read(
    body: Dispatcher.ResponseData['body'],
    url: URL,
    receiver: Receiver,
    signal: AbortSignal,
  ): Promise<ConnectionLoss> {
    return new Promise((resolve) => {
      const heartbeat = new Heartbeat(this.#clock, () => resolve(fellSilent(url)));
      signal.addEventListener('abort', () => heartbeat.stop());

      const parser = this.#parserFor(receiver, heartbeat, () => {
        // Resuming would only bring the same event again.
        this.#lastId = '';
        this.#isResumable = false;
        resolve(endlessMessage(url));
        body.destroy();
      });

      const decoder = new TextDecoder();
      body.on('data', (chunk: Buffer) => {
        if (body.destroyed) return;
        parser.feed(decoder.decode(chunk, { stream: true }));
        heartbeat.heard();
      });
      for (const end of ['end', 'error']) body.on(end, () => resolve(closedBy(url)));
    });
  }

  #parserFor(receiver: Receiver, heartbeat: Heartbeat, onEndless: () => void): EventSourceParser {
    return createParser({
      maxBufferSize: UNFINISHED_MAX_BYTES,
      onComment: () => heartbeat.beat(),
      onRetry: (waitMs) => {
        this.#waitMs = waitMs;
      },
      onError: ({ type }) => type === 'max-buffer-size-exceeded' && onEndless(),
      onEvent: ({ id, event, data }) => {
        if (id !== undefined) this.#lastId = /\p{Cc}/u.test(id) ? '' : id;
        this.#isResumable = id !== undefined && this.#lastId !== '';
        receiver.message(data, event === undefined ? undefined : ['event', event]);
      },
    });
  }
}

/** Notices a dead server by its missing keep-alive comments, since a client cannot ping. */
class Heartbeat {
  readonly #clock: Clock;
  readonly #onDead: () => void;
  #heardAt: number;
  /** The longest silence that a comment has ended. */
  #beatMs = 0;
  #cancel: Cancel | undefined;

  constructor(clock: Clock, onDead: () => void) {
    this.#clock = clock;
    this.#onDead = onDead;
    this.#heardAt = clock.monotonic();
  }

  heard(): void {
    this.#heardAt = this.#clock.monotonic();
  }

  /** Call it for each comment. One that closely follows other bytes is not a heartbeat. */
  beat(): void {
    this.#beatMs = Math.max(this.#beatMs, this.#clock.monotonic() - this.#heardAt);
    if (this.#beatMs >= BEAT_MIN_MS)
      this.#cancel ??= this.#clock.after(QUIET_MS, () => this.#check());
  }

  stop(): void {
    this.#cancel?.();
  }

  #check(): void {
    const silentMs = this.#clock.monotonic() - this.#heardAt;
    if (silentMs > Math.max(MISSED_BEATS * this.#beatMs, 2 * QUIET_MS)) this.#onDead();
    else this.#cancel = this.#clock.after(QUIET_MS, () => this.#check());
  }
}
