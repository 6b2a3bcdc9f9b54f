// One HTTP exchange with a peer's API, with every failure turned into a sentence.
// It uses node:http because fetch is slow to load and gives up on long requests.
import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { ERROR_CODES, messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { required } from '../../src/runtime/invariant.ts';
import { HEAD_MAX_BYTES } from '../api/limits.ts';

export interface Endpoint {
  readonly url: string;
  readonly token: string;
  /** The data directory in which the peer announced this endpoint, if one did. */
  readonly data?: string;
}

interface Call {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: unknown;
  /** The longest silence, before the answer or within it. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

export function apiUrlOf(text: string): string {
  const url = text.includes('://') ? text : `http://${text}`;
  if (/^https?:/i.test(url) && URL.parse(url)) return url.replace(/\/$/, '');

  throw new PeercqError(
    'invalid',
    `--api takes a URL such as http://127.0.0.1:7421, not "${text}".`,
  );
}

/** Resolves with a successful response, whose body is still to be read. */
export async function open(endpoint: Endpoint, call: Call): Promise<IncomingMessage> {
  const response = await send(endpoint, call).catch((error: unknown) => {
    throw unreachable(endpoint, error);
  });
  if (response.statusCode === 200) return response;

  if (response.statusCode === 401 && endpoint.data !== undefined) {
    // The directory always holds its peer's current token, so another peer has the port now.
    response.destroy();
    throw notRunning(endpoint.data);
  }

  const { error } = await readJson<{ error?: { code?: unknown; message?: unknown } }>(
    endpoint,
    response,
  );
  if (typeof error?.message !== 'string') throw notAPeer(endpoint, response);
  throw new PeercqError(
    ERROR_CODES.find((code) => code === error.code) ?? 'refused',
    error.message,
  );
}

export async function exchange<Answer>(endpoint: Endpoint, call: Call): Promise<Answer> {
  return readJson(endpoint, await open(endpoint, call));
}

export function notRunning(data: string): PeercqError {
  return new PeercqError(
    'unavailable',
    `No peer is running on ${data}: start one with "peercq start", or name another with --data or --api.`,
  );
}

export function notAPeer({ url }: Endpoint, { statusCode }: IncomingMessage): PeercqError {
  return new PeercqError(
    // A proxy in front of a peer answers like this while the peer restarts.
    required(statusCode, 'the status of a response') >= 500 ? 'unavailable' : 'refused',
    `${url} answered with HTTP ${statusCode}, but not as a peer would: check that --api is the URL that "peercq start" printed.`,
  );
}

async function send({ url, token }: Endpoint, call: Call): Promise<IncomingMessage> {
  const base = new URL(url);
  const start = base.protocol === 'https:' ? (await import('node:https')).request : request;
  const body = call.body === undefined ? undefined : JSON.stringify(call.body);

  return new Promise((resolve, reject) => {
    const outgoing = start(base, {
      method: call.method,
      path: base.pathname.replace(/\/$/, '') + call.path,
      headers: {
        ...call.headers,
        authorization: `Bearer ${token}`,
        ...(body !== undefined && { 'content-type': 'application/json' }),
      },
      agent: false,
      maxHeaderSize: HEAD_MAX_BYTES,
      timeout: call.timeoutMs,
      signal: call.signal,
    });
    outgoing.on('response', resolve).on('error', reject);
    outgoing.on('timeout', () => {
      outgoing.destroy(new Error(`silent for ${call.timeoutMs / 1000} s`));
    });
    outgoing.end(body);
  });
}

async function readJson<Answer>(endpoint: Endpoint, response: IncomingMessage): Promise<Answer> {
  const body = await text(response).catch((error: unknown) => {
    throw unreachable(endpoint, error);
  });

  try {
    if (body.startsWith('{')) return JSON.parse(body);
  } catch {
    // Reported below, like any other answer that is not ours.
  }
  throw notAPeer(endpoint, response);
}

function unreachable({ url, data }: Endpoint, error: unknown): PeercqError {
  if (!(error instanceof Error && 'code' in error && error.code === 'ECONNREFUSED')) {
    return new PeercqError(
      'unavailable',
      `The peer at ${url} did not answer (${messageOf(error)}): check that it is running, then try again.`,
    );
  }
  if (data !== undefined) return notRunning(data);

  return new PeercqError(
    'unavailable',
    `No peer is running at ${url}: start one with "peercq start", or correct --api.`,
  );
}
