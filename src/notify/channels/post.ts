// One bounded HTTP POST, and the default meaning of its reply.
import { STATUS_CODES } from 'node:http';
import type { Readable } from 'node:stream';
import type { z } from 'zod';
import type { Clock } from '../../runtime/clock.ts';
import { basicAuthorization } from '../../sources/network/endpoint.ts';
import { retryAfterMs } from '../../sources/network/retry-after.ts';
import type { DeliveryResult } from '../courier.ts';
import { type Attempt, DELIVERED, failed, rejected } from './attempt.ts';
import { REPLY_BODY_TIMEOUT_MS, REPLY_MAX_BYTES, RETRY_AFTER_MAX_MS } from './limits.ts';

export interface Reply {
  readonly host: string;
  readonly status: number;
  readonly text: string;
  readonly retryAfterMs: number | undefined;
  /** The origin that a redirect points to. Its path may hold a token. */
  readonly redirect: string | undefined;
}

/** What a channel has learnt from the reply's body. */
interface Insight {
  readonly detail?: string;
  /** Sending this notification again cannot help. */
  readonly final?: boolean;
  readonly retryAfterMs?: number;
}

export const JSON_TYPE = { 'content-type': 'application/json' };
export const TEXT_TYPE = { 'content-type': 'text/plain; charset=utf-8' };

/** These statuses are final. Any other can come from a bad deploy, and is retried. */
const FINAL_STATUSES = [410, 413, 422];

export async function post(
  { outbound, clock, signal }: Attempt,
  url: URL,
  headers: Readonly<Record<string, string>>,
  body: string | Buffer,
): Promise<Reply> {
  const response = await outbound.dispatcher.request({
    origin: url.origin,
    path: url.pathname + url.search,
    method: 'POST',
    headers: { 'user-agent': 'peercq', authorization: basicAuthorization(url), ...headers },
    body,
    signal,
  });

  const header = (name: string): string => [response.headers[name] ?? ''].flat()[0] ?? '';
  const location = header('location');
  return {
    host: url.host,
    status: response.statusCode,
    text: await readStart(response.body, clock),
    retryAfterMs: retryAfterMs(header, clock),
    redirect: location === '' ? undefined : URL.parse(location, url.href)?.origin,
  };
}

export function outcomeOf(reply: Reply, insight: Insight = {}): DeliveryResult {
  const { host, status, redirect } = reply;
  if (status >= 200 && status < 300) return DELIVERED;

  const answer = `${host} answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  if (status < 400 && redirect) {
    const wayOut = 'Redirects are not followed: give the final URL as the target.';
    return failed(`${answer}, pointing to a page of ${redirect}. ${wayOut}`);
  }

  const reason = insight.detail ? `${answer}: ${insight.detail}.` : `${answer}.`;
  if (insight.final || FINAL_STATUSES.includes(status)) return rejected(reason);

  const waitMs = insight.retryAfterMs ?? reply.retryAfterMs;
  return failed(reason, waitMs && Math.min(Math.ceil(Math.max(waitMs, 0)), RETRY_AFTER_MAX_MS));
}

/** The reply's body, if it is JSON of that shape: a proxy in between may have answered instead. */
export function parseReply<Shape>({ text }: Reply, schema: z.ZodType<Shape>): Shape | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

async function readStart(body: Readable, clock: Clock): Promise<string> {
  const cancel = clock.after(REPLY_BODY_TIMEOUT_MS, () => body.destroy());
  let start = Buffer.alloc(0);

  try {
    for await (const chunk of body) {
      start = Buffer.concat([start, chunk]);
      if (start.length >= REPLY_MAX_BYTES) break;
    }
  } catch {
    // The status has arrived, so a broken body does not change the outcome.
  } finally {
    cancel();
  }
  return start.toString('utf8', 0, REPLY_MAX_BYTES);
}
