// How a command finds its peer: through a data directory, or by URL and token.
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Client } from '../client/client.ts';
import type { Endpoint } from '../client/exchange.ts';

export interface ConnectionOptions {
  readonly data?: string;
  readonly api?: string;
}

export function addConnectionOptions(command: Command): Command {
  return command
    .option('--data <dir>', 'data directory of the peer to ask (default: as for start)')
    .option('--api <url>', 'API of the peer to ask, with its token in PEERCQ_TOKEN');
}

export async function connect(options: ConnectionOptions): Promise<Client> {
  const { Client } = await import('../client/client.ts');
  return new Client(await locatorOf(options));
}

export async function locatorOf(options: ConnectionOptions): Promise<() => Endpoint> {
  if (options.api !== undefined && options.data !== undefined) {
    throw new PeercqError('invalid', '--data and --api each name a peer: give only one of them.');
  }

  // Without a token, PEERCQ_API is there to tell `start` where to listen.
  const { PEERCQ_API, PEERCQ_TOKEN, PEERCQ_DATA } = process.env;
  const api = options.api ?? (options.data === undefined && PEERCQ_TOKEN ? PEERCQ_API : undefined);
  if (api) {
    const endpoint = { url: apiUrlOf(api), token: tokenOf(PEERCQ_TOKEN) };
    return () => endpoint;
  }

  const { defaultDataDirectory, endpointOf } = await import('../daemon/layout.ts');
  const data = resolve(
    options.data || PEERCQ_DATA || (await configuredDirectory()) || defaultDataDirectory(),
  );
  return () => endpointOf(data);
}

async function configuredDirectory(): Promise<string | undefined> {
  const path = process.env.PEERCQ_CONFIG;
  if (!path) return undefined;

  const { readConfigFile } = await import('../daemon/config-file.ts');
  return (await readConfigFile(path)).get('data')?.texts[0];
}

export function apiUrlOf(text: string): string {
  const url = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/i.test(url) && URL.parse(url)) return url.replace(/\/$/, '');

  throw new PeercqError(
    'invalid',
    `--api takes a URL such as http://127.0.0.1:7421, not "${text}".`,
  );
}

function tokenOf(text = ''): string {
  if (/^[!-~]+$/.test(text.trim())) return text.trim();

  throw new PeercqError(
    'refused',
    '--api needs that peer\'s token in PEERCQ_TOKEN: run "peercq token" on its machine to see it.',
  );
}
