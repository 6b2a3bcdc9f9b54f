// One request to the peer that served the page, with every failure turned into a sentence.
import { ANSWER_TIMEOUT_MS } from '../../client/limits.ts';

export class RequestFailure extends Error {
  /** 0 if the peer did not answer. */
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export interface Call {
  readonly token?: string;
  /** Makes it a POST. */
  readonly body?: unknown;
  readonly signal?: AbortSignal;
}

/** The path is relative, so that the page also works under a proxy's prefix. */
export async function request(path: string, { token, body, signal }: Call): Promise<Response> {
  const response = await fetch(path, {
    method: body === undefined ? 'GET' : 'POST',
    headers: {
      ...(token !== undefined && { authorization: `Bearer ${token}` }),
      ...(body !== undefined && { 'content-type': 'application/json' }),
    },
    body: JSON.stringify(body),
    signal: signal ?? AbortSignal.timeout(2 * ANSWER_TIMEOUT_MS),
  }).catch(() => {
    throw new RequestFailure(0, 'The peer did not answer. Check that it is running.');
  });
  if (response.ok) return response;

  const answer = await response.json().catch(() => undefined);
  const message = answer?.error?.message ?? `The peer answered with HTTP ${response.status}.`;
  throw new RequestFailure(response.status, String(message));
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof RequestFailure && error.status === status;
}
