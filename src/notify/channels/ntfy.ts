// ntfy, hosted or one's own.
import { z } from 'zod';
import { fillTemplate } from '../../cq/targets/template.ts';
import type { DeliveryResult } from '../courier.ts';
import type { Attempt } from './attempt.ts';
import { NTFY_MAX_BYTES, NTFY_REFILL_MS } from './limits.ts';
import { outcomeOf, parseReply, post, TEXT_TYPE } from './post.ts';
import { cutToBytes } from './text.ts';
import { wordingOf } from './wording.ts';

const errorSchema = z.object({ error: z.string() });

export async function sendToNtfy(attempt: Attempt): Promise<DeliveryResult> {
  const { target, notification } = attempt;
  const { secret, template } = target;
  const wording = wordingOf(notification, NTFY_MAX_BYTES);
  const filled = template && fillTemplate(template, { ...notification, ...wording });
  const body = cutToBytes(filled?.trim() ? filled : wording.message, NTFY_MAX_BYTES);

  // The title goes in the query, beside the user's own options, as a header could not hold UTF-8.
  const url = new URL(target.url);
  url.pathname = url.pathname.replace(/\/$/, '');
  if (!url.searchParams.has('title')) url.searchParams.set('title', wording.title);
  const headers = { ...TEXT_TYPE, ...(secret && { authorization: `Bearer ${secret}` }) };

  const reply = await post(attempt, url, headers, body);
  return outcomeOf(reply, {
    detail: attempt.cite(parseReply(reply, errorSchema)?.error ?? ''),
    final: reply.status === 400,
    retryAfterMs: reply.retryAfterMs ?? (reply.status === 429 ? NTFY_REFILL_MS : undefined),
  });
}
