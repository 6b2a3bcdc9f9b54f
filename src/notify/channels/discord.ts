// Discord's webhooks.
import { z } from 'zod';
import type { Template } from '../../cq/targets/template.ts';
import type { DeliveryResult } from '../courier.ts';
import type { Attempt } from './attempt.ts';
import { DISCORD_MAX_CHARACTERS } from './limits.ts';
import { plainTextOf, postChatMessage } from './message.ts';
import { JSON_TYPE, outcomeOf, parseReply, post } from './post.ts';
import { defuseMentions } from './text.ts';

const SUPPRESS_EMBEDS = 4;
const UNKNOWN_WEBHOOK = 10_015;
const INVALID_WEBHOOK_TOKEN = 50_027;

/** A bare URL, which a backslash would break; or a character that means something in Markdown. */
const URL_OR_MARKUP =
  /(https?:\/\/[^\s\\*~`|[\]()<>]+)|[\\*_~`|[\]<>]|(?<=^ {0,8})[-+#]|(?<=^ {0,8}\d{1,9})\.(?= )/gm;

const errorSchema = z
  .object({ message: z.string(), code: z.number(), retry_after: z.number() })
  .partial();

export async function sendToDiscord(attempt: Attempt): Promise<DeliveryResult> {
  const { url, template } = attempt.target;
  const reply = await postChatMessage(attempt, quote, plainMessage, (message) => {
    const body = JSON.stringify({ allowed_mentions: mentionsIn(template), ...message });
    return post(attempt, executeUrl(url), JSON_TYPE, body);
  });
  const { message: detail = '', code, retry_after } = parseReply(reply, errorSchema) ?? {};
  return outcomeOf(reply, {
    detail: attempt.cite(detail),
    final: reply.status === 400 || code === UNKNOWN_WEBHOOK || code === INVALID_WEBHOOK_TOKEN,
    retryAfterMs: retry_after && 1000 * retry_after,
  });
}

function plainMessage(attempt: Attempt): object {
  return { content: plainTextOf(attempt, DISCORD_MAX_CHARACTERS, quote), flags: SUPPRESS_EMBEDS };
}

export function executeUrl(webhook: URL): URL {
  const url = new URL(webhook);
  // Without it, Discord answers before it has saved the message.
  url.searchParams.set('wait', 'true');
  // Old versions of the API count retry_after in milliseconds.
  if (/(?:^|\.)discord(?:app)?\.com$/.test(url.hostname)) {
    url.pathname = url.pathname.replace(/^\/api(?:\/v\d+)?\//, '/api/v10/');
  }
  return url;
}

/** Only mentions that the template itself contains may notify anyone. */
function mentionsIn(template: Template | undefined): object {
  const written = template?.parts.filter((part) => typeof part === 'string').join(' ') ?? '';
  const ids = (pattern: RegExp): string[] => [...new Set(written.match(pattern))];

  return {
    parse: /@(?:everyone|here)/.test(written) ? ['everyone'] : [],
    users: ids(/(?<=<@!?)\d+(?=>)/g),
    roles: ids(/(?<=<@&)\d+(?=>)/g),
  };
}

function quote(text: string): string {
  return defuseMentions(text).replace(URL_OR_MARKUP, (match, url?: string) => url ?? `\\${match}`);
}
