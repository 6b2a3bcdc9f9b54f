// Turns a notification into what a channel sends, by the target's template or by default.
import type { Notification } from '../../cq/targets/notification.ts';
import { type Fields, fillTemplate, type Template } from '../../cq/targets/template.ts';
import { PeercqError } from '../../runtime/errors.ts';
import type { Attempt } from './attempt.ts';
import { CHAT_VALUE_MAX_CHARACTERS, MAIL_MAX_CHARACTERS, PAYLOAD_MAX_BYTES } from './limits.ts';
import { cut } from './text.ts';
import { wordingOf } from './wording.ts';

type Quote = (text: string) => string;

/** Leaves room for the title and for escapes. */
const MESSAGE_SHARE = 0.8;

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

/** A chat service's own message format, from a JSON template. */
export function richMessageOf(
  template: Template,
  notification: Notification,
  quote: Quote,
): object {
  const fields = fieldsOf(notification, MESSAGE_SHARE * CHAT_VALUE_MAX_CHARACTERS);
  const fit: Quote = (text) =>
    cut(quote(cut(text, CHAT_VALUE_MAX_CHARACTERS)), CHAT_VALUE_MAX_CHARACTERS);

  return JSON.parse(fillTemplate(template, fields, fit));
}

function fieldsOf(notification: Notification, maxCharacters: number): Fields {
  return { ...notification, ...wordingOf(notification, maxCharacters) };
}
