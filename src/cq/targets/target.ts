// Where a CQ's notifications go: reading a target, and hiding its secrets.
import { unescape as decodeUrlPart } from 'node:querystring';
import { z } from 'zod';
import { PeercqError } from '../../runtime/errors.ts';
import { parseTemplate, type Template } from './template.ts';

export const targetSchema = z.strictObject({
  url: z.string(),
  secret: z.string().optional(),
  template: z.string().optional(),
});

export type Target = z.infer<typeof targetSchema>;

const SERVICES = ['slack', 'discord', 'telegram', 'ntfy'] as const;
type Service = (typeof SERVICES)[number];

/** A target that has been checked. `url` has lost any `slack+` before its scheme. */
export type ParsedTarget = {
  readonly url: URL;
  readonly secret: string | undefined;
  readonly template: Template | undefined;
} & (
  | { readonly channel: 'webhook' | 'slack' | 'discord' | 'telegram' }
  | { readonly channel: 'mail'; readonly recipients: readonly string[] }
  | { readonly channel: 'mqtt' | 'ntfy'; readonly topic: string }
);

/** The services' own addresses, as people paste them. */
const SERVICE_URLS: Record<Service, RegExp> = {
  slack: /^https?:\/\/(?:[^/?#]*@)?hooks\.slack(?:-gov)?\.com(?:[:/?#]|$)/i,
  discord: /^https?:\/\/(?:[^/?#]*@)?(?:(?:ptb|canary)\.)?discord(?:app)?\.com(?:[:/?#]|$)/i,
  telegram: /^https?:\/\/(?:[^/?#]*@)?api\.telegram\.org(?:[:/?#]|$)/i,
  ntfy: /^https?:\/\/(?:[^/?#]*@)?ntfy\.sh(?:[:/?#]|$)/i,
};

/** The part of a service's path that lets anyone post: what follows the first group. */
const SERVICE_TOKENS: Record<Service, RegExp> = {
  slack: /^(\/(?:services|triggers|workflows|hooks)\/|\/)(.+)/,
  discord: /^(.*?\/webhooks\/[^/]+\/|\/)(.+)/,
  telegram: /^(.*?\/bot|\/)([^/]+)/,
  ntfy: /^(.*\/)([^/]+)(?=\/?$)/,
};

const RECIPIENTS_MAX = 50;
const MAIL_ADDRESS = /^[^\s\p{C}@<>()[\]\\,;:"]+@[\p{L}\p{N}](?:[\p{L}\p{N}.-]*[\p{L}\p{N}])?$/u;
const SIGNING_SECRET =
  /^(?:whsec_)?(?=.)(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
const SECRET_PARAMETER = /([?&][^=&#]*(?:auth|token|key|secret|pass|sig|code)[^=&#]*=)([^&#]+)/gi;
const MASK = '***';

/** Throws an `invalid` PeercqError, which shows no secret, if the target could never work. */
export function checkTarget(target: Target): void {
  parseTarget(target);
}

export function parseTarget(target: Target): ParsedTarget {
  const service = serviceOf(target.url);
  const url = parseUrl(target.url, service);
  const template = target.template === undefined ? undefined : parseTemplate(target.template);
  const common = { url, secret: target.secret, template };

  const parsed = ((): ParsedTarget => {
    if (url.protocol === 'mailto:') {
      return { ...common, channel: 'mail', recipients: recipientsOf(url) };
    }
    if (url.protocol.startsWith('mqtt')) {
      return { ...common, channel: 'mqtt', topic: mqttTopicOf(url) };
    }
    if (service === 'ntfy') return { ...common, channel: service, topic: ntfyTopicOf(url) };

    if (service) checkServiceUrl(service, url);
    return { ...common, channel: service ?? 'webhook' };
  })();

  checkSecret(parsed);
  return parsed;
}

/** Safe to show. It works on the text, which may be no URL yet, and leaves `${NAME}` visible. */
export function redactTarget(target: Target): Target {
  const redacted = { ...target, url: redactUrl(target.url) };
  return target.secret === undefined ? redacted : { ...redacted, secret: mask(target.secret) };
}

export function isMailAddress(text: string): boolean {
  return text.length <= 254 && MAIL_ADDRESS.test(text);
}

/** Unlike decodeURIComponent, it keeps a stray `%` and does not throw. */
export { decodeUrlPart };

function serviceOf(url: string): Service | undefined {
  const text = url.trim().toLowerCase();
  return SERVICES.find((name) => text.startsWith(`${name}+http`) || SERVICE_URLS[name].test(text));
}

function parseUrl(typed: string, service: Service | undefined): URL {
  const text = service ? typed.trim().replace(/^\w+\+/, '') : typed.trim();

  if (isMailAddress(text) && !text.includes('/')) {
    throw invalid(`A mail target needs its scheme: write mailto:${text}.`);
  }
  if (!/^(?:(?:https?|mqtts?):\/\/|mailto:)/i.test(text)) {
    throw invalid(
      'A target must start with https://, http://, mailto:, mqtt://, mqtts://, ' +
        'slack+https://, discord+https://, telegram+https:// or ntfy+https://.',
    );
  }
  if (URL.parse(text) === null || /[\p{Cc}\\]/u.test(text)) {
    throw invalid(
      'The target is not a valid URL: check its host and port, and percent-encode any of ' +
        '/ \\ ? # in a password.',
    );
  }

  const url = new URL(text);
  if (url.password === MASK || url.pathname.includes(MASK) || url.search.includes(`=${MASK}`)) {
    throw invalid(`The target has ${MASK} where a secret was hidden: put the secret back.`);
  }
  return url;
}

function recipientsOf(url: URL): string[] {
  if (url.search !== '' || url.hash !== '') {
    throw invalid(
      'A mailto: target takes only addresses, separated by commas. ' +
        'To set the subject, start a template with a line such as "Subject: {{name}}".',
    );
  }

  const recipients = decodeUrlPart(url.pathname)
    .split(',')
    .map((address) => address.trim());
  if (url.host !== '' || !recipients.every(isMailAddress)) {
    throw invalid('The mail target has a bad address: write it like mailto:me@example.com.');
  }
  if (recipients.length > RECIPIENTS_MAX) {
    throw invalid(`A mailto: target takes at most ${RECIPIENTS_MAX} addresses: split it up.`);
  }
  return recipients;
}

function mqttTopicOf(url: URL): string {
  const topic = decodeUrlPart(url.pathname.slice(1));

  if (/[+#\p{Cc}]/u.test(topic) || url.href.includes('#')) {
    throw invalid('An MQTT target names one topic, so it cannot hold the wildcards + or #.');
  }
  if (url.hostname === '' || topic === '' || url.search !== '') {
    throw invalid('An MQTT target is a broker and a topic: write it like mqtt://broker/alerts.');
  }
  return topic;
}

function ntfyTopicOf(url: URL): string {
  const topic = /\/([-\w]{1,64})\/?$/.exec(url.pathname)?.[1];
  if (topic !== undefined) return topic;

  throw invalid(
    'An ntfy target ends in a topic of up to 64 letters, digits, - and _: ' +
      'write it like https://ntfy.sh/my-topic.',
  );
}

function checkServiceUrl(service: Service, url: URL): void {
  if (service === 'slack' && url.pathname === '/') {
    throw invalid('A Slack target is a webhook URL, like https://hooks.slack.com/services/T/B/X.');
  }
  if (service === 'discord' && !/\/webhooks\/[^/]+\/[^/]+\/?$/.test(url.pathname)) {
    throw invalid(
      'A Discord target is a webhook URL, like https://discord.com/api/webhooks/ID/TOKEN.',
    );
  }

  const isBot = /\/bot[^/]+(?:\/sendMessage)?\/?$/i.test(url.pathname);
  if (service === 'telegram' && !(isBot && url.searchParams.get('chat_id'))) {
    throw invalid(
      'A Telegram target names a bot and a chat, like ' +
        'https://api.telegram.org/botTOKEN/sendMessage?chat_id=CHAT.',
    );
  }
}

function checkSecret({ channel, secret }: ParsedTarget): void {
  if (secret === undefined) return;

  if (channel !== 'webhook' && channel !== 'ntfy') {
    throw invalid(
      `Only webhook and ntfy targets take a secret: remove it from this ${channel} one.`,
    );
  }
  if (channel === 'webhook' && !SIGNING_SECRET.test(secret)) {
    throw invalid(
      "A webhook's secret is whsec_ followed by base64. " +
        'Make one with: echo "whsec_$(openssl rand -base64 32)".',
    );
  }
  if (channel === 'ntfy' && !/^[\w.~+/=-]+$/.test(secret)) {
    throw invalid("An ntfy target's secret is an access token, which starts with tk_.");
  }
}

function redactUrl(text: string): string {
  // The last @ of the authority ends the credentials, which may hold an @ themselves.
  const parts = /^(\s*[^/?#]*\/\/)?(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(.*)$/s.exec(text);
  if (!parts || /^\s*mailto:/i.test(text)) return text;

  const [, scheme = '', credentials, host = '', path = '', query = ''] = parts;
  const keepFirst = (_match: string, kept: string, secret: string): string => kept + mask(secret);
  const service = serviceOf(text);

  return [
    scheme,
    // A name with no password is a token.
    credentials === undefined ? '' : `${credentials.replace(/^([^:]*:|)(.*)/s, keepFirst)}@`,
    host,
    service ? path.replace(SERVICE_TOKENS[service], keepFirst) : path,
    query.replace(SECRET_PARAMETER, keepFirst),
  ].join('');
}

function mask(secret: string): string {
  // Splitting on a group leaves the placeholders at the odd indexes.
  const pieces = secret.split(/(\$\{\w+\})/);
  return pieces.map((piece, at) => (at % 2 === 1 || /^[/:]?$/.test(piece) ? piece : MASK)).join('');
}

function invalid(message: string): PeercqError {
  return new PeercqError('invalid', message);
}
