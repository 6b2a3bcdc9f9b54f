// How a command finds its peer: through a data directory, or by URL and token.
// The HTTP client is imported on use, because `--help` loads this file too.
import { resolve } from 'node:path';
import { PeercqError } from '../../src/runtime/errors.ts';
import type { Client } from '../client/client.ts';
import type { Endpoint } from '../client/exchange.ts';
import type { ClientOptions } from './declare.ts';

export async function connect(options: ClientOptions): Promise<Client> {
  const { Client } = await import('../client/client.ts');
  return new Client(await locate(options));
}

/** Returns a function, because a peer that restarts may write a new endpoint to its directory. */
export async function locate(options: ClientOptions): Promise<() => Endpoint> {
  const [{ apiUrlOf }, { defaultDataDirectory, endpointOf }] = await Promise.all([
    import('../client/exchange.ts'),
    import('../daemon/directory/layout.ts'),
  ]);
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

  const data = resolve(
    options.data || PEERCQ_DATA || (await configuredDirectory()) || defaultDataDirectory(),
  );
  return () => endpointOf(data);
}

async function configuredDirectory(): Promise<string | undefined> {
  const path = process.env.PEERCQ_CONFIG;
  if (!path) return undefined;

  const { readConfigFile } = await import('../daemon/settings/config-file.ts');
  return (await readConfigFile(path)).get('data')?.texts[0];
}

function tokenOf(text = ''): string {
  if (/^[!-~]+$/.test(text.trim())) return text.trim();

  throw new PeercqError(
    'refused',
    '--api needs that peer\'s token in PEERCQ_TOKEN: run "peercq token" on its machine to see it.',
  );
}
