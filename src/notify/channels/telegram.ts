// Telegram's Bot API.
import { z } from 'zod';
import type { DeliveryResult } from '../courier.ts';
import type { Attempt } from './attempt.ts';
import { TELEGRAM_MAX_CHARACTERS } from './limits.ts';
import { plainTextOf } from './message.ts';
import { JSON_TYPE, outcomeOf, parseReply, post } from './post.ts';
import { defuseMentions } from './text.ts';

const errorSchema = z.object({
  description: z.string(),
  parameters: z
    .object({ retry_after: z.number(), migrate_to_chat_id: z.number() })
    .partial()
    .optional(),
});

/** A group gets a new id when it becomes a supergroup. The message is then sent again, to `movedTo`. */
export async function sendToTelegram(attempt: Attempt, movedTo?: number): Promise<DeliveryResult> {
  const url = new URL(attempt.target.url);
  const message = {
    link_preview_options: { is_disabled: true },
    ...Object.fromEntries(url.searchParams),
    ...(movedTo && { chat_id: movedTo }),
    // With no parse mode, nothing in the text is markup, and none can be malformed.
    parse_mode: undefined,
    text: plainTextOf(attempt, TELEGRAM_MAX_CHARACTERS, defuseMentions),
  };
  url.search = '';
  url.pathname = url.pathname.replace(/(?:\/sendMessage)?\/?$/i, '/sendMessage');

  const reply = await post(attempt, url, JSON_TYPE, JSON.stringify(message));
  const { description = '', parameters = {} } = parseReply(reply, errorSchema) ?? {};
  const { retry_after: waitSeconds, migrate_to_chat_id: newChat } = parameters;
  if (newChat && !movedTo) return sendToTelegram(attempt, newChat);

  return outcomeOf(reply, {
    detail: attempt.cite(description) + (newChat ? `; use chat_id=${newChat}` : ''),
    // A chat is not found until somebody has started the bot there, which may yet happen.
    final: reply.status === 400 && !description.includes('chat not found'),
    retryAfterMs: waitSeconds && 1000 * waitSeconds,
  });
}
