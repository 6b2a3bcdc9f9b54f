// Webhooks, as the Standard Webhooks specification has them.
import { createHmac } from 'node:crypto';
import type { DeliveryResult } from '../courier.ts';
import type { Attempt } from './attempt.ts';
import { payloadOf } from './message.ts';
import { JSON_TYPE, outcomeOf, post, TEXT_TYPE } from './post.ts';

export async function sendWebhook(attempt: Attempt): Promise<DeliveryResult> {
  const { target, notification, clock } = attempt;
  const { url, secret, template } = target;
  const body = payloadOf(attempt);

  // The time of this attempt, not of the event: receivers refuse old ones as replays.
  const timestamp = String(Math.floor(clock.now() / 1000));
  const headers = {
    ...(template?.format === 'text' ? TEXT_TYPE : JSON_TYPE),
    'webhook-id': notification.id,
    'webhook-timestamp': timestamp,
    ...(secret && { 'webhook-signature': sign(secret, `${notification.id}.${timestamp}.`, body) }),
  };

  // The reply's body is never shown, or a CQ could read any page that takes a POST.
  return outcomeOf(await post(attempt, url, headers, body));
}

function sign(secret: string, prefix: string, body: Buffer): string {
  const key = Buffer.from(secret.replace(/^whsec_/, ''), 'base64');
  return `v1,${createHmac('sha256', key).update(prefix).update(body).digest('base64')}`;
}
