// The API's errors: each has an HTTP status, and the body {error: {code, message}}.
import type { FastifyRequest } from 'fastify';
import { type ErrorCode, messageOf, PeercqError } from '../../src/runtime/errors.ts';
import { HEAD_MAX_BYTES, HEAD_TIMEOUT_MS, REQUEST_RATE, REQUEST_TIMEOUT_MS } from './limits.ts';

export interface Failure {
  readonly status: number;
  readonly code: ErrorCode | 'unauthorized' | 'internal';
  readonly message: string;
  readonly headers?: Readonly<Record<string, string>>;
}

const STATUSES: Record<ErrorCode, number> = {
  invalid: 400,
  'not-found': 404,
  refused: 403,
  unavailable: 503,
  storage: 507,
};

export const UNAUTHORIZED: Failure = {
  status: 401,
  code: 'unauthorized',
  message:
    'The API token is missing or wrong: run "peercq token" on the peer\'s machine, and put it in PEERCQ_TOKEN or send it as a bearer token.',
  headers: { 'www-authenticate': 'Bearer' },
};

export const TOO_MANY_SIGN_INS: Failure = {
  status: 429,
  code: 'unauthorized',
  message: `This address has failed to sign in too often. ${UNAUTHORIZED.message}`,
  headers: { 'retry-after': '1' },
};

export const TOO_MANY_REQUESTS: Failure = {
  status: 429,
  code: 'unavailable',
  message: `This address sends more than ${REQUEST_RATE.perSecond} requests a second: slow down, or send many CQs in one request.`,
  headers: { 'retry-after': '1' },
};

export const FOREIGN_ORIGIN: Failure = {
  status: 403,
  code: 'refused',
  message:
    "Pages of other web origins may not use this API. If a proxy serves this peer under another name, give that name to the peer's --api-host.",
};

/** The longest name that DNS has. */
const NAME_MAX_CHARS = 253;

export function foreignHost(name: string): Failure {
  const message = `This peer does not answer to the name "${name.slice(0, NAME_MAX_CHARS)}": use its IP address, or give that name to the peer's --api-host.`;
  return { status: 403, code: 'refused', message };
}

export const NOT_SERVING: Failure = {
  status: 503,
  code: 'unavailable',
  message: 'This peer is starting or stopping: try again in a moment.',
};

/** What an open route throws when the credential that it checks is wrong. */
export class FailedSignIn extends Error {}

export function failureOf(error: unknown, request: FastifyRequest): Failure {
  if (error instanceof PeercqError) {
    return { status: STATUSES[error.code], code: error.code, message: error.message };
  }

  // Fastify marks what it cannot read with a status.
  const status = error instanceof Error && 'statusCode' in error ? Number(error.statusCode) : 500;
  if (status >= 500) {
    const message = `The peer met a fault of its own (${messageOf(error)}): its log has more.`;
    return { status: 500, code: 'internal', message };
  }

  const advice: Record<number, string> = {
    413: `The request is over this route's limit of ${request.routeOptions.bodyLimit} bytes: send it in parts.`,
    415: 'The body must be JSON: send it with "Content-Type: application/json".',
  };
  const message = advice[status] ?? `The request cannot be read: ${messageOf(error)}.`;
  return { status, code: 'invalid', message };
}

/** For a request that Node's HTTP parser rejects. `cause` is the code of the parser's error. */
export function unreadable(cause: unknown): Failure {
  if (cause === 'HPE_HEADER_OVERFLOW') {
    const message = `The URL and headers are over the limit of ${HEAD_MAX_BYTES} bytes: name fewer CQs.`;
    return { status: 431, code: 'invalid', message };
  }
  if (cause === 'ERR_HTTP_REQUEST_TIMEOUT') {
    const message = `A request has ${HEAD_TIMEOUT_MS / 1000} s for its headers and ${REQUEST_TIMEOUT_MS / 1000} s in all: send it in parts.`;
    return { status: 408, code: 'invalid', message };
  }
  return { status: 400, code: 'invalid', message: 'This is not plain HTTP: use an http:// URL.' };
}

export function bodyOf({ code, message }: Failure): object {
  return { error: { code, message } };
}
