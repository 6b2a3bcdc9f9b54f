// Where a data directory is, and the small files in it that other commands read too.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import envPaths from 'env-paths';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { type Endpoint, notRunning } from '../../client/exchange.ts';

export const FILES = {
  format: 'format',
  lock: 'lock',
  /** The API's URL and token, while the peer runs. */
  api: 'api.json',
  /** Present once the peer has left its overlay. */
  left: 'left',
  store: 'store',
  /** State of stream queries that does not fit in memory, while the peer runs. */
  spill: 'spill',
} as const;

export function defaultDataDirectory(): string {
  return envPaths('peercq', { suffix: '' }).data;
}

export function refuseIfLeft(data: string): void {
  if (!existsSync(join(data, FILES.left))) return;

  throw new PeercqError(
    'refused',
    `The peer of ${data} has left its overlay: use another --data, or delete that directory and start afresh (with --join to come back).`,
  );
}

export function endpointOf(data: string): Endpoint {
  refuseIfLeft(data);

  try {
    const { url, token } = JSON.parse(readFileSync(join(data, FILES.api), 'utf8'));
    return { url: new URL(url).origin, token: String(token), data };
  } catch (error) {
    if (!(error instanceof Error && 'code' in error && error.code === 'EACCES')) {
      throw notRunning(data);
    }
    throw new PeercqError(
      'refused',
      `Cannot read ${data} (${messageOf(error)}): run this as the peer's user, or use --api with PEERCQ_TOKEN.`,
    );
  }
}
