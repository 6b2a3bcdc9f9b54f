// What a stream's URL names: a published stream, a live connection, or something to poll.
import { unescape as percentDecode } from 'node:querystring';
import { PeercqError } from '../../runtime/errors.ts';
import { STREAM_NAME_MAX_CHARS } from '../limits.ts';
import type { SourceRequest } from '../watch/reading.ts';
import { parseAbsoluteUrl } from '../watch/source.ts';

const PUBLISHED = /^stream:(?:\/\/)?/i;

/** In lower case, without its colon. In localhost:8080, what looks like a scheme is a host. */
export function schemeOf(source: string): string | undefined {
  if (PUBLISHED.test(source.trim())) return 'stream';
  return /^([a-z][a-z\d+-]*):(?!\d+(?:[/?#]|$))/i.exec(source.trim())?.[1]?.toLowerCase();
}

/** The name in stream:NAME. */
export function publishedNameOf(source: string): string {
  return checkStreamName(source.trim().replace(PUBLISHED, ''));
}

/** Names need no quoting in a shell or a URL. */
export function checkStreamName(name: string): string {
  if (name.length <= STREAM_NAME_MAX_CHARS && /^\w[\w.-]*$/.test(name)) return name;

  throw new PeercqError(
    'invalid',
    `A stream's name is 1 to ${STREAM_NAME_MAX_CHARS} letters, digits, underscores, hyphens and dots, as in orders or shop.orders.`,
  );
}

/** For mqtt, mqtts, ws and wss. Equal requests come out equal, so that they share a connection. */
export function socketRequestOf(
  source: string,
  headers: SourceRequest['headers'] = {},
): SourceRequest {
  const url = parseAbsoluteUrl(source);
  if (url.protocol.startsWith('ws')) {
    url.hash = '';
    return { url: url.href, method: 'GET', headers };
  }

  const path = checkedFilterOf(source).split('/').map(encodeURIComponent).join('/');
  const user = url.username + (url.password && `:${url.password}`);
  const port = url.port === String(defaultPortOf(url)) ? '' : url.port && `:${url.port}`;
  const origin = `${url.protocol}//${user && `${user}@`}${url.hostname.toLowerCase()}${port}`;
  return { url: `${origin}/${path}`, method: 'GET', headers };
}

export function defaultPortOf(broker: URL): number {
  return broker.protocol === 'mqtts:' ? 8883 : 1883;
}

/** From the text itself: a URL parser would take the wildcard # for a fragment. */
export function topicFilterOf(source: string): string {
  return percentDecode(source.trim().replace(/^\w+:\/\/[^/]*\/?/, ''));
}

function checkedFilterOf(source: string): string {
  const filter = topicFilterOf(source);
  const levels = filter.split('/');
  const isStray = (level: string, at: number): boolean =>
    /[+#]/.test(level) && level !== '+' && !(level === '#' && at === levels.length - 1);

  if (filter === '') {
    throw new PeercqError('invalid', 'The URL has no topic. Add one, as in mqtt://host/sensors/#.');
  }
  if (levels.some(isStray) || /[\p{Cc}\p{Surrogate}]/u.test(filter)) {
    throw new PeercqError(
      'invalid',
      'This is not a valid topic. + stands for one whole level and # for all the last, as in plant/+/sensors/#.',
    );
  }
  return filter;
}
