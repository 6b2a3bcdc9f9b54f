// Mail, as plain text, through the operator's SMTP server.
import { rootCertificates } from 'node:tls';
import { createTransport, type SMTPTransportOptions } from 'nodemailer';
import { z } from 'zod';
import { fillTemplate, type Template } from '../../cq/targets/template.ts';
import type { DeliveryResult } from '../courier.ts';
import { type Attempt, DELIVERED, failed, rejected, unreachable } from './attempt.ts';
import { MAIL_MAX_CHARACTERS, TITLE_MAX_CHARACTERS } from './limits.ts';
import { greetingNameOf, type MailServer, needsVerifiedTls } from './mail-server.ts';
import { cut, oneLine } from './text.ts';
import { wordingOf } from './wording.ts';

interface Mailing {
  readonly server: MailServer;
  readonly recipients: readonly string[];
  /** Certificate authorities to trust besides the usual ones, as PEM. */
  readonly ca: string | undefined;
}

const refusalSchema = z.object({
  command: z.string(),
  response: z.string(),
  responseCode: z.number(),
  recipient: z.string().optional(),
});

/**
 * A permanent refusal is about the sender, not the recipient or the message, if it matches these.
 * After DATA a bare 5.7.x is usually about the content, and for a recipient a quota is a full mailbox.
 */
const SENDER_FAULTS = new Map([
  ['RCPT TO', { settings: /^530|\b5\.7\.\d|relay/i, quota: /\b5\.4\.5\b/ }],
  [
    'DATA',
    {
      settings: /^530|relay(?:ing)? (?:access|denied|not)|to relay\b|SendAsDenied|not verified/i,
      quota:
        /\b5\.4\.5\b|(?:sending|submission|daily|hourly|rate) ?(?:quota|limit)|too many messages/i,
    },
  ],
]);

export async function sendMail(attempt: Attempt, mailing: Mailing): Promise<DeliveryResult> {
  const { notification, outbound, signal } = attempt;
  const { server, recipients, ca } = mailing;
  const { host, port, secure, auth, from } = server;

  const connection = await outbound.connect({ host, port }, signal);
  const verified = needsVerifiedTls(server, connection.remoteAddress ?? '');
  const options: SMTPTransportOptions = {
    host,
    port,
    secure,
    auth,
    getSocket: (_options, done) => done(null, { connection }),
    name: greetingNameOf(server, connection.localAddress),
    requireTLS: verified && !secure,
    opportunisticTLS: !verified,
    tls: { rejectUnauthorized: verified, ca: ca && [...rootCertificates, ca] },
    disableFileAccess: true,
    disableUrlAccess: true,
  };

  try {
    const { rejectedErrors = [] } = await createTransport(options).sendMail({
      from,
      to: recipients.map((address) => ({ name: '', address })),
      ...compose(attempt),
      // The same on every attempt and every peer, so that a mailbox can drop a duplicate.
      messageId: `<${encodeURIComponent(notification.id)}@peercq.invalid>`,
      date: new Date(notification.time),
      headers: { 'Auto-Submitted': 'auto-generated' },
      signal,
    });

    // Some recipients have it. It is worth sending again only if another might yet take it.
    const outcomes = rejectedErrors.map((error) => outcomeOf(attempt, error));
    return outcomes.find(({ kind }) => kind === 'failed') ?? outcomes[0] ?? DELIVERED;
  } catch (error) {
    return outcomeOf(attempt, error);
  } finally {
    connection.destroy();
  }
}

function compose({ target, notification }: Attempt): { subject: string; text: string } {
  const wording = wordingOf(notification, MAIL_MAX_CHARACTERS);
  const fill = (template: Template | undefined): string =>
    template ? fillTemplate(template, { ...notification, ...wording }).trim() : '';
  const [subject, body] = splitSubject(target.template).map(fill);

  return {
    subject: cut(oneLine(subject || wording.title), TITLE_MAX_CHARACTERS),
    text: `${cut(body || wording.message, MAIL_MAX_CHARACTERS)}\n`,
  };
}

/** The template is split before it is filled, so that no value can start or end the subject. */
function splitSubject(template: Template | undefined): (Template | undefined)[] {
  const [first, ...rest] = template?.parts ?? [];
  if (typeof first !== 'string' || !/^subject:/i.test(first)) return [undefined, template];

  const parts = [first.slice('subject:'.length), ...rest].flatMap((part): Template['parts'] =>
    typeof part === 'string' ? part.split(/(\n)/) : [part],
  );
  const end = parts.includes('\n') ? parts.indexOf('\n') : parts.length;
  return [parts.slice(0, end), parts.slice(end)].map((some) => ({ format: 'text', parts: some }));
}

/** Throws the error again unless it is the server's own refusal. */
function outcomeOf({ cite }: Attempt, error: unknown): DeliveryResult {
  const refusal = refusalSchema.safeParse(error).data;
  if (!refusal) throw error;

  const { command, response, responseCode, recipient } = refusal;
  const said = `The mail server said${recipient ? ` of ${recipient}` : ''}: ${cite(response)}.`;
  if (responseCode < 500) return failed(said);

  // A spent quota is renewed. With a bad login or sender, or a refusal to relay, another peer may succeed.
  const faults = SENDER_FAULTS.get(command);
  if (faults?.quota.test(response)) return failed(said);
  if (faults && !faults.settings.test(response)) return rejected(said);
  return unreachable(`${said} Check --smtp and --mail-from.`);
}
