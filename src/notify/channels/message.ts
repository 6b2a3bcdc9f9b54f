// Turns a notification into what a channel sends, by the target's template or by default.
import type { Notification } from '../../cq/targets/notification.ts';
import { type Fields, fillTemplate, hasBlanks } from '../../cq/targets/template.ts';
import { PeercqError } from '../../runtime/errors.ts';
import type { Value } from '../../values/value.ts';
import type { Attempt } from './attempt.ts';
import { CHAT_VALUE_MAX_CHARACTERS, MAIL_MAX_CHARACTERS, PAYLOAD_MAX_BYTES } from './limits.ts';
import type { Reply } from './post.ts';
import { cut } from './text.ts';
import { wordingOf } from './wording.ts';

type Quote = (text: string) => string;

/** Leaves room for the title and for escapes. */
const MESSAGE_SHARE = 0.8;

/** The keys of Slack's and Discord's messages whose values people see. */
const SHOWN_KEYS = /^(?:content|(?:pre)?text|title|description|name|value|(?:image_)?url)$/;

/** For programs. Throws an `invalid` PeercqError if it is too large. */
export function payloadOf({ target: { template }, notification }: Attempt): Buffer {
  const payload = Buffer.from(
    template
      ? fillTemplate(template, fieldsOf(notification, MAIL_MAX_CHARACTERS))
      : JSON.stringify(notification),
  );
  if (payload.length <= PAYLOAD_MAX_BYTES) return payload;

  const limit = `${PAYLOAD_MAX_BYTES / 2 ** 20} MB`;
  throw new PeercqError('invalid', `The message is over ${limit}. Use a template that says less.`);
}

/** For people. A template that comes out blank, as `{{diff}}` does on a failure, is passed over. */
export function plainTextOf(
  { target: { template }, notification }: Attempt,
  maxCharacters: number,
  quote: Quote,
): string {
  const wording = wordingOf(notification, MESSAGE_SHARE * maxCharacters);
  const quoteCut: Quote = (text) => quote(cut(text, maxCharacters));
  const filled = template && fillTemplate(template, { ...notification, ...wording }, quoteCut);

  const text = filled?.trim() ? filled : quote(`${wording.title}\n${wording.message}`);
  // The services refuse JSON that holds half of a surrogate pair.
  return cut(text, maxCharacters).replace(/\p{Cs}/gu, '\ufffd');
}

/**
 * Sends a JSON template as the chat service's own message format, and any other as `plain` makes it.
 * One template serves every kind of notification, so some of its fields may be empty. If that leaves
 * nothing to read, or the service refuses the result, the default message is sent.
 */
export async function postChatMessage(
  attempt: Attempt,
  quote: Quote,
  plain: (attempt: Attempt) => object,
  send: (message: object) => Promise<Reply>,
): Promise<Reply> {
  const { target, notification } = attempt;
  const { template } = target;
  if (template?.format !== 'json') return send(plain(attempt));

  const fields = fieldsOf(notification, MESSAGE_SHARE * CHAT_VALUE_MAX_CHARACTERS);
  const fit: Quote = (text) =>
    cut(quote(cut(text, CHAT_VALUE_MAX_CHARACTERS)), CHAT_VALUE_MAX_CHARACTERS);
  const message: Value & object = JSON.parse(fillTemplate(template, fields, fit));
  if (!hasBlanks(template, fields)) return send(message);

  const reply = isReadable(message) ? await send(message) : undefined;
  if (reply && reply.status !== 400) return reply;
  return send(plain({ ...attempt, target: { ...target, template: undefined } }));
}

function isReadable(value: Value, key = ''): boolean {
  if (typeof value !== 'object') return SHOWN_KEYS.test(key) && String(value).trim() !== '';
  return Object.entries(value ?? {}).some(([name, member]) => isReadable(member, name));
}

function fieldsOf(notification: Notification, maxCharacters: number): Fields {
  return { ...notification, ...wordingOf(notification, maxCharacters) };
}
