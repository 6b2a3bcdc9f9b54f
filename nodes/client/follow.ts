// The client's end of /v1/notifications: it reconnects from its cursor and drops repeats.
import { createParser, type EventSourceMessage } from 'eventsource-parser';
import type { Notification } from '../../src/cq/targets/notification.ts';
import type { SubscribeRequest, Subscription } from '../../src/peer/views.ts';
import { sleep, systemClock } from '../../src/runtime/clock.ts';
import { PeercqError } from '../../src/runtime/errors.ts';
import { type Endpoint, notAPeer, open } from './exchange.ts';
import { RECONNECT_MAX_MS, RECONNECT_MIN_MS, SEEN_MAX_IDS, SILENCE_MAX_MS } from './limits.ts';

export interface FollowRequest extends SubscribeRequest {
  /** Told when the connection breaks, and when it is back, with any warning of a gap. */
  readonly onConnection?: (state: 'lost' | 'restored', warning?: string) => void;
}

interface Connection {
  readonly cursor: string;
  readonly warning?: string;
  readonly events: AsyncIterable<EventSourceMessage>;
}

export async function follow(
  locate: () => Endpoint,
  request: FollowRequest,
): Promise<Subscription> {
  const first = await attach(locate(), request);
  const notifications = readAcrossConnections(first, locate, request);
  return {
    cursor: first.cursor,
    warning: first.warning,
    [Symbol.asyncIterator]: () => notifications,
  };
}

async function* readAcrossConnections(
  first: Connection,
  locate: () => Endpoint,
  request: FollowRequest,
): AsyncGenerator<Notification> {
  const isNew = recentIds();
  let connection: Connection | undefined = first;
  let from = first.cursor;

  while (connection) {
    for await (const { event, data } of connection.events) {
      if (event !== undefined) continue;

      const notification: Notification = JSON.parse(data);
      from = notification.cursor;
      if (isNew(notification.id)) yield notification;
    }
    if (request.signal.aborted) return;

    request.onConnection?.('lost');
    connection = await reattach(locate, { ...request, from });
    if (connection) request.onConnection?.('restored', connection.warning);
  }
}

/** Retries for as long as the peer is unavailable. Returns undefined once the signal aborts. */
async function reattach(
  locate: () => Endpoint,
  request: FollowRequest,
): Promise<Connection | undefined> {
  for (let waitMs = RECONNECT_MIN_MS; ; waitMs = Math.min(2 * waitMs, RECONNECT_MAX_MS)) {
    await sleep(systemClock, waitMs, request.signal);
    if (request.signal.aborted) return undefined;

    try {
      return await attach(locate(), request);
    } catch (error) {
      if (!(error instanceof PeercqError && error.code === 'unavailable')) throw error;
    }
  }
}

async function attach(endpoint: Endpoint, request: SubscribeRequest): Promise<Connection> {
  const query = new URLSearchParams();
  for (const ref of request.refs ?? []) query.append('cq', ref);
  if (request.from !== undefined) query.set('from', request.from);

  const response = await open(endpoint, {
    method: 'GET',
    path: `/v1/notifications?${query}`,
    timeoutMs: SILENCE_MAX_MS,
    signal: request.signal,
  });
  if (!response.headers['content-type']?.startsWith('text/event-stream')) {
    response.destroy();
    throw notAPeer(endpoint, response);
  }

  const events = eventsOf(response.setEncoding('utf8'));
  const greeting = await events.next();
  if (greeting.done) {
    throw new PeercqError('unavailable', `The peer at ${endpoint.url} hung up: try again.`);
  }
  const { cursor, warning } = JSON.parse(greeting.value.data);
  return { cursor, warning, events };
}

async function* eventsOf(chunks: AsyncIterable<string>): AsyncGenerator<EventSourceMessage> {
  const events: EventSourceMessage[] = [];
  const parser = createParser({ onEvent: (event) => events.push(event) });

  try {
    for await (const chunk of chunks) {
      parser.feed(chunk);
      yield* events.splice(0);
    }
  } catch {
    // The caller reconnects whether the connection broke or closed, so the error is not needed.
  }
}

/** Returns a test that passes once for each id, among at least the latest SEEN_MAX_IDS. */
function recentIds(): (id: string) => boolean {
  let older = new Set<string>();
  let newer = new Set<string>();

  return (id) => {
    if (newer.has(id) || older.has(id)) return false;
    if (newer.size >= SEEN_MAX_IDS) [older, newer] = [newer, new Set()];
    newer.add(id);
    return true;
  };
}
