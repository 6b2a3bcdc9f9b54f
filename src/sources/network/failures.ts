// Network errors as plain sentences, and whether each means that no answer came.
import { messageOf, PeercqError } from '../../runtime/errors.ts';
import type { FetchFailure } from '../fetcher.ts';
import { SOCKETS_MAX } from '../limits.ts';
import { AddressRefused } from './address-policy.ts';

/** This peer is short of sockets, which says nothing about the host. */
export class TooManySockets extends PeercqError {
  constructor() {
    const message = `This peer already has ${SOCKETS_MAX} connections open. Add a peer to share the load.`;
    super('unavailable', message);
  }
}

export function failure(reason: string): FetchFailure {
  return { kind: 'failure', reason, unreachable: false };
}

export function noAnswer(reason: string): FetchFailure {
  return { kind: 'failure', reason, unreachable: true };
}

/** The server closed a connection before it answered, as it may with one that has been idle. */
export function isHangUp(error: unknown): boolean {
  return /^(UND_ERR_SOCKET|ECONNRESET|EPIPE)$/.test(codeOf(error));
}

/** For an error that came before any response. */
export function failureOf(error: unknown, { host }: URL): FetchFailure {
  if (error instanceof AddressRefused || error instanceof TooManySockets)
    return failure(error.message);
  if (error instanceof PeercqError) return noAnswer(error.message);

  const code = codeOf(error);
  const detail = messageOf(error).trim().replace(/\.$/, '') || code;

  if (code === 'ECONNREFUSED') return noAnswer(`${dialled(error) ?? host} refused the connection.`);
  if (/^E(HOST|NET)(UNREACH|DOWN)$/.test(code)) return noAnswer(`There is no route to ${host}.`);
  if (isHangUp(error)) return noAnswer(`${host} closed the connection without an answer.`);

  if (code === 'CERT_HAS_EXPIRED') return failure(`The certificate of ${host} has expired.`);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return failure(`The certificate of ${host} is for another name.`);
  if (/SELF_SIGNED|^UNABLE_TO_/.test(code)) {
    return failure(
      `The certificate of ${host} is not trusted (${detail}). Give its authority with --ca.`,
    );
  }
  if (code.includes('CERT')) return failure(`The certificate of ${host} is not valid: ${detail}.`);
  if (/^ERR_(SSL|TLS)|^EPROTO$/.test(code)) {
    return failure(
      `No TLS connection to ${host} could be made (${code}). If it has no TLS, use http://.`,
    );
  }

  if (/^HPE_|HEADERS_OVERFLOW/.test(code) || detail.includes('HTTP/1.1 protocol')) {
    return failure(`The answer of ${host} is not valid HTTP. To watch a port, use tcp://.`);
  }
  if (/INVALID_ARG|NOT_SUPPORTED|UND_ERR_REQ_/.test(code))
    return failure(`The request cannot be sent: ${detail}.`);
  return noAnswer(`${host} could not be reached: ${detail}.`);
}

function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** Through a proxy, it is the proxy that refuses. */
function dialled(error: unknown): string | undefined {
  return /^connect \w+ (\S+)$/.exec(messageOf(error))?.[1];
}
