// How the API refuses: a fitting status, and {error: {code, message}}.
import type { FastifyRequest } from 'fastify';
import { type ErrorCode, messageOf, PeercqError } from '../../src/runtime/errors.ts';

export interface Failure {
  readonly status: number;
  readonly code: ErrorCode | 'unauthorized' | 'internal';
  readonly message: string;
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
};

export const NOT_SERVING: Failure = {
  status: 503,
  code: 'unavailable',
  message: 'This peer is starting or stopping: try again in a moment.',
};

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

export function bodyOf({ code, message }: Failure): object {
  return { error: { code, message } };
}
