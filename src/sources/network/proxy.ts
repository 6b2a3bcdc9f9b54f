// Speaking to an HTTP proxy: whole URLs for http, and a CONNECT tunnel for https.
import { once } from 'node:events';
import { request } from 'node:http';
import { isIPv6, type Socket } from 'node:net';
import type { Dispatcher } from 'undici';
import { PeercqError } from '../../runtime/errors.ts';
import { basicAuthorization, type Endpoint, endpointOf } from './endpoint.ts';

export class HttpProxy {
  readonly endpoint: Endpoint;
  readonly #credentials: Readonly<Record<string, string>>;

  constructor(address: string) {
    const url = URL.parse(address.includes('://') ? address : `http://${address}`);
    if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
      throw new PeercqError(
        'invalid',
        'The proxy is not an http or https URL. Write it as in http://proxy.example.com:3128.',
      );
    }

    const authorization = basicAuthorization(url);
    this.endpoint = endpointOf(url);
    this.#credentials = authorization ? { 'proxy-authorization': authorization } : {};
  }

  /** Rewrites plain requests for a connection that ends at the proxy. */
  readonly interceptor: Dispatcher.DispatcherComposeInterceptor =
    (dispatch) => (options, handler) => {
      const { origin, protocol } = new URL(options.origin ?? '');
      if (protocol !== 'http:') return dispatch(options, handler);

      const headers = [
        ...flatHeaders(options.headers),
        ...Object.entries(this.#credentials).flat(),
      ];
      return dispatch({ ...options, path: origin + options.path, headers }, handler);
    };

  /** Makes a connection to the proxy into one to the target. */
  async tunnel(socket: Socket, { host, port }: Endpoint, signal: AbortSignal): Promise<void> {
    const path = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
    const headers = { host: path, connection: 'keep-alive', ...this.#credentials };
    const asking = request({ method: 'CONNECT', path, headers, createConnection: () => socket });

    const [{ statusCode }] = await once(asking.on('error', () => {}).end(), 'connect', { signal });
    if (statusCode === 200) return;

    const advice = statusCode === 407 ? ' Put a user and password in its URL.' : '';
    throw new PeercqError(
      'unavailable',
      `The proxy would not connect to ${path}: it answered HTTP ${statusCode}.${advice}`,
    );
  }
}

/** Names and values by turns, from any of the forms that undici takes. */
function flatHeaders(headers: Dispatcher.DispatchOptions['headers']): string[] {
  if (!headers) return [];
  if (Array.isArray(headers)) return headers.flat();

  const entries = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
  return entries.flatMap(([name, values]) => [values ?? []].flat().flatMap((one) => [name, one]));
}
