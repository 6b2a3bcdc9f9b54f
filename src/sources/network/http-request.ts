// The user agent and credentials of an HTTP request, and how it changes on a redirect.
import { createRequire } from 'node:module';
import type { SourceRequest } from '../../cq/watch/reading.ts';
import type { SourceResponse } from '../fetcher.ts';
import { basicAuthorization } from './endpoint.ts';

export interface HttpRequest extends Omit<SourceRequest, 'url'> {
  readonly url: URL;
}

const VERSION: string = createRequire(import.meta.url)('peercq/package.json').version;

export const USER_AGENT = `peercq/${VERSION} (change monitor)`;

/** Any other header of the user's may be a credential, so it stays with the origin it was meant for. */
const HARMLESS_HEADER =
  /^(accept(-.*)?|user-agent|content-type|cache-control|if-none-match|if-modified-since)$/;

export const REDIRECTS = new Set([301, 302, 303, 307, 308]);

export function isHttp({ protocol }: URL): boolean {
  return protocol === 'http:' || protocol === 'https:';
}

export function credentialsOf(url: URL): Record<string, string> {
  const authorization = basicAuthorization(url);
  return authorization ? { authorization } : {};
}

export function redirected(
  from: HttpRequest,
  { status, headers }: Pick<SourceResponse, 'status' | 'headers'>,
): HttpRequest | undefined {
  // Header bytes arrive as Latin-1, but a location that is not ASCII is UTF-8.
  const url = URL.parse(Buffer.from(headers.location ?? '', 'latin1').toString(), from.url.href);
  if (!url || !isHttp(url)) return undefined;

  const isUpgrade = url.protocol === 'https:' && url.host === from.url.host && url.port === '';
  const isTrusted = url.origin === from.url.origin || isUpgrade;
  const becomesGet =
    status === 303 ? from.method !== 'HEAD' : status <= 302 && from.method === 'POST';

  const kept = Object.entries(from.headers).filter(
    ([name]) =>
      (isTrusted || HARMLESS_HEADER.test(name)) && !(becomesGet && name.startsWith('content-')),
  );
  const next = { url, headers: { ...Object.fromEntries(kept), ...credentialsOf(url) } };
  return becomesGet ? { ...next, method: 'GET' } : { ...from, ...next };
}
