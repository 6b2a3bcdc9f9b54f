// What a URL says about where to connect, and as whom.
import { unescape as percentDecode } from 'node:querystring';

export interface Endpoint {
  /** A name or an address, without brackets. */
  readonly host: string;
  readonly port: number;
  readonly tls?: boolean;
}

export function endpointOf(url: Pick<URL, 'protocol' | 'hostname' | 'port'>): Endpoint {
  const tls = url.protocol === 'https:';
  return { host: bareHost(url.hostname), port: Number(url.port || (tls ? 443 : 80)), tls };
}

export function bareHost(hostname: string): string {
  return hostname.startsWith('[') ? hostname.slice(1, -1) : hostname.toLowerCase();
}

export function basicAuthorization({ username, password }: URL): string | undefined {
  if (username === '' && password === '') return undefined;

  return `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString('base64')}`;
}
