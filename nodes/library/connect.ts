// Reaches a peer that runs in another process.
import { resolve } from 'node:path';
import { PeercqError } from '../../src/runtime/errors.ts';
import { Client } from '../client/client.ts';
import { apiUrlOf, type Endpoint } from '../client/exchange.ts';
import { defaultDataDirectory, endpointOf } from '../daemon/directory/layout.ts';
import { connectionTo } from './connection.ts';
import { refuseUnknown } from './options.ts';
import type { Connection, ConnectOptions } from './types.ts';

/** Resolves once the peer has answered. Only subscriptions hold a socket open. */
export async function connect(options: ConnectOptions = {}): Promise<Connection> {
  const client = new Client(locatorOf(options));
  await client.status();

  return connectionTo(async () => ({
    peer: client,
    invite: (kind) => client.invite(kind),
    leave: () => client.leave(),
  }));
}

function locatorOf(options: ConnectOptions): () => Endpoint {
  refuseUnknown('connect', options, 'api' in options ? ['api', 'token'] : ['data']);
  if (!('api' in options)) {
    const data = resolve(options.data ?? defaultDataDirectory());
    return () => endpointOf(data);
  }

  const endpoint = { url: apiUrlOf(String(options.api)), token: options.token?.trim() };
  if (endpoint.token) return () => endpoint;
  throw new PeercqError('invalid', 'connect needs a token with api: "peercq token" prints it.');
}
