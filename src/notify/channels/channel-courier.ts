// A real peer's courier: picks the target's channel, and gives it one bounded attempt.
import type { Notification } from '../../cq/targets/notification.ts';
import { type ParsedTarget, parseTarget, type Target } from '../../cq/targets/target.ts';
import type { Clock } from '../../runtime/clock.ts';
import { messageOf, PeercqError } from '../../runtime/errors.ts';
import { Outbound } from '../../sources/network/outbound.ts';
import type { Courier, DeliveryResult } from '../courier.ts';
import { type Attempt, failed, rejected, unreachable } from './attempt.ts';
import { citationOf } from './citation.ts';
import { sendToDiscord } from './discord.ts';
import { ATTEMPT_TIMEOUT_MS } from './limits.ts';
import { type MailServer, parseMailServer } from './mail-server.ts';
import { sendToNtfy } from './ntfy.ts';
import { sendToSlack } from './slack.ts';
import { sendToTelegram } from './telegram.ts';
import { sendWebhook } from './webhook.ts';

interface ChannelCourierOptions {
  readonly outbound: Outbound;
  readonly clock: Clock;
  /** smtp[s]://user:password@host:port */
  readonly smtp?: string;
  readonly mailFrom?: string;
  /** Certificate authorities that may vouch for the mail server, as PEM. */
  readonly ca?: string;
}

const NO_MAIL_SERVER =
  'A mailto: target needs a mail server: give the peer --smtp smtp://user:password@host:587.';

export class ChannelCourier implements Courier {
  readonly #options: ChannelCourierOptions;
  /** The operator chose the mail server, so the address guard does not apply to it. */
  readonly #mail: { readonly server: MailServer; readonly outbound: Outbound } | undefined;
  readonly #attempts = new Set<AbortController>();
  #closed = false;

  /** Throws an `invalid` PeercqError if `smtp` or `mailFrom` is malformed. */
  constructor(options: ChannelCourierOptions) {
    const { smtp, mailFrom, clock } = options;
    this.#options = options;
    if (smtp === undefined) return;

    const server = parseMailServer(smtp, mailFrom);
    this.#mail = { server, outbound: new Outbound({ allow: 'everything', clock }) };
  }

  async deliver(
    target: Target,
    notification: Notification,
    signal: AbortSignal,
  ): Promise<DeliveryResult> {
    if (this.#closed || signal.aborted) return failed('The attempt was called off.');

    const { outbound, clock, smtp = '' } = this.#options;
    const cite = (text: string): string => citationOf(text, [target, { url: smtp }]);
    const controller = new AbortController();
    const end = (): void => controller.abort();
    const cancelTimeout = clock.after(ATTEMPT_TIMEOUT_MS, end);
    signal.addEventListener('abort', end);
    this.#attempts.add(controller);

    let host = 'the target';
    try {
      const parsed = parseTarget(target);
      host = parsed.url.host || `the mail server ${this.#mail?.server.host}`;
      const attempt = { target: parsed, notification, outbound, clock, cite };
      return await untilAborted(
        this.#send({ ...attempt, signal: controller.signal }),
        controller.signal,
      );
    } catch (error) {
      if (this.#closed || signal.aborted) return failed('The attempt was called off.');
      if (controller.signal.aborted) {
        return unreachable(`No answer came from ${host} within ${ATTEMPT_TIMEOUT_MS / 1000}s.`);
      }
      return outcomeOfError(error, host, cite);
    } finally {
      cancelTimeout();
      signal.removeEventListener('abort', end);
      this.#attempts.delete(controller);
    }
  }

  async refusal(target: Target): Promise<string | undefined> {
    let parsed: ParsedTarget;
    try {
      parsed = parseTarget(target);
    } catch (error) {
      return messageOf(error);
    }

    if (parsed.channel === 'mail') return this.#mail ? undefined : NO_MAIL_SERVER;
    return this.#options.outbound.refusal(parsed.url.href);
  }

  /** Ends the attempts under way. The outbound client that was handed in stays open. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const controller of this.#attempts) controller.abort();
    await this.#mail?.outbound.close();
  }

  /** The mail and MQTT libraries are large, and are loaded only by peers that use them. */
  async #send(attempt: Attempt): Promise<DeliveryResult> {
    const parsed = attempt.target;

    switch (parsed.channel) {
      case 'webhook':
        return sendWebhook(attempt);
      case 'slack':
        return sendToSlack(attempt);
      case 'discord':
        return sendToDiscord(attempt);
      case 'telegram':
        return sendToTelegram(attempt);
      case 'ntfy':
        return sendToNtfy(attempt);
      case 'mqtt':
        return (await import('./mqtt.ts')).sendToBroker(attempt, parsed.topic);
      case 'mail': {
        if (!this.#mail) return unreachable(NO_MAIL_SERVER);

        const { server, outbound } = this.#mail;
        const mailing = { server, recipients: parsed.recipients, ca: this.#options.ca };
        return (await import('./mail.ts')).sendMail({ ...attempt, outbound }, mailing);
      }
    }
  }
}

/** A library that is slow to heed the signal must not hold the outbox up. */
function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

function outcomeOfError(error: unknown, host: string, cite: Attempt['cite']): DeliveryResult {
  if (error instanceof PeercqError) {
    return error.code === 'invalid' ? rejected(error.message) : unreachable(error.message);
  }

  // A name with several addresses fails with an error for each, and no message of its own.
  const cause = cite(messageOf(error instanceof AggregateError ? error.errors[0] : error));
  if (cause.includes('ECONNREFUSED')) {
    return unreachable(
      `Cannot reach ${host}: the connection was refused. Check that it is running.`,
    );
  }

  const isUntrusted = /self.signed|issuer|unable to verify/i.test(cause);
  const wayOut = isUntrusted ? ' To trust a private certificate authority, give --ca.' : '';
  return unreachable(`Cannot reach ${host}: ${cause}.${wayOut}`);
}
