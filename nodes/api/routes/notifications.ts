// /v1/notifications: subscriptions as server-sent events.
import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import type { SubscribeRequest, Subscription } from '../../../src/peer/views.ts';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import type { Log } from '../../../src/runtime/log.ts';
import { KEEP_ALIVE_MS, SUBSCRIPTIONS_MAX } from '../limits.ts';
import type { App, Service } from '../service.ts';
import { notificationView } from '../views.ts';
import { refsParameter } from './refs.ts';

/** Where the dashboard's feed begins. The API does not offer it. */
export const RECENT = 'recent';

const schema = {
  summary: "This account's notifications, as server-sent events",
  description:
    'The first event is `subscribed`. The schema is that of the data of each later one, whose id is its cursor.',
  querystring: z.strictObject({
    cq: refsParameter().optional().describe('Names or ids. The default is all CQs.'),
    from: z
      .string()
      .min(1)
      .refine((from) => from !== RECENT, 'give start, or a cursor')
      .optional()
      .describe('`start`, or a cursor. The default is now.'),
  }),
  headers: z.looseObject({
    'last-event-id': z.string().optional().describe('A cursor. It overrides `from`.'),
  }),
  produces: 'text/event-stream',
  response: { 200: notificationView },
};

export class NotificationStreams {
  readonly #service: Service;
  readonly #log: Log;
  readonly #open = new Set<AbortController>();

  constructor(service: Service, log: Log) {
    this.#service = service;
    this.#log = log;
  }

  addRoute(app: App): void {
    app.addHook('preClose', async () => this.endAll());

    app.get('/v1/notifications', { schema }, ({ query, headers }, reply) => {
      // A browser reconnects to the same URL, so the header is newer than the query.
      const from = headers['last-event-id'] || query.from;
      return this.serve({ refs: query.cq, from }, reply);
    });
  }

  /** Resolves when the stream ends. */
  async serve(request: Omit<SubscribeRequest, 'signal'>, reply: FastifyReply): Promise<void> {
    if (this.#open.size >= SUBSCRIPTIONS_MAX) {
      const advice = 'close some, or subscribe on another peer';
      throw new PeercqError(
        'unavailable',
        `This peer has ${SUBSCRIPTIONS_MAX} subscribers: ${advice}.`,
      );
    }

    const stream = new AbortController();
    this.#open.add(stream);
    reply.raw.on('close', () => {
      this.#open.delete(stream);
      stream.abort();
    });

    const { signal } = stream;
    const subscription = await this.#service.peer.subscribe({ ...request, signal });
    reply.hijack();
    await this.#writeEvents(subscription, reply.raw, signal);
  }

  endAll(): void {
    for (const stream of this.#open) stream.abort();
  }

  async #writeEvents(
    subscription: Subscription,
    response: ServerResponse,
    signal: AbortSignal,
  ): Promise<void> {
    response.writeHead(200, {
      'content-type': 'text/event-stream; charset=utf-8',
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
      // Otherwise nginx holds events back until its buffer is full.
      'x-accel-buffering': 'no',
    });
    const { cursor, warning } = subscription;
    response.write(`event: subscribed\n${eventOf({ cursor, warning })}`);

    const keepAlive = setInterval(() => {
      if (!response.writableNeedDrain) response.write(': keep-alive\n\n');
    }, KEEP_ALIVE_MS);

    try {
      // A slow reader slows this loop, and what it has not read waits in the inbox, not in memory.
      for await (const notification of subscription) {
        if (!response.write(eventOf(notification))) await once(response, 'drain', { signal });
      }
    } catch (error) {
      if (!signal.aborted) this.#log.warn({ reason: messageOf(error) }, 'A subscription broke');
    } finally {
      clearInterval(keepAlive);
      if (response.writableNeedDrain) response.destroy();
      else response.end();
    }
  }
}

function eventOf<Data extends { readonly cursor: string }>(data: Data): string {
  return `id: ${data.cursor}\ndata: ${JSON.stringify(data)}\n\n`;
}
