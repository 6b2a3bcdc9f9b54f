// Slack's incoming webhooks, and servers that imitate them.
import type { DeliveryResult } from '../courier.ts';
import type { Attempt } from './attempt.ts';
import { SLACK_MAX_CHARACTERS } from './limits.ts';
import { plainTextOf, postChatMessage } from './message.ts';
import { JSON_TYPE, outcomeOf, post } from './post.ts';
import { defuseMentions } from './text.ts';

/** The webhook or its channel is gone. An admin's restriction, by contrast, may be lifted. */
const GONE = ['no_service', 'no_team', 'invalid_token', 'channel_not_found', 'channel_is_archived'];

export async function sendToSlack(attempt: Attempt): Promise<DeliveryResult> {
  const reply = await postChatMessage(attempt, quote, plainMessage, (message) =>
    post(attempt, attempt.target.url, JSON_TYPE, JSON.stringify(message)),
  );
  const error = /^\w+$/.exec(reply.text.trim())?.[0] ?? '';
  const final = reply.status === 400 || GONE.includes(error);
  return outcomeOf(reply, { detail: attempt.cite(error), final });
}

function plainMessage(attempt: Attempt): object {
  const text = plainTextOf(attempt, SLACK_MAX_CHARACTERS, quote).replace(/&[a-z]{0,3}…$/, '…');
  // Slack has no escape for * _ ~ and `, so formatting is switched off.
  return { text, mrkdwn: false, unfurl_links: false, unfurl_media: false };
}

/** Mentions and disguised links are all written between < and >. */
function quote(text: string): string {
  return defuseMentions(text)
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;');
}
