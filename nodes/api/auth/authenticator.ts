// Decides who may use the API, by checking a request's host name, web origin, token and rate.
import { hash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import type { Clock } from '../../../src/runtime/clock.ts';
import type { Log } from '../../../src/runtime/log.ts';
import { bareHost } from '../../../src/sources/network/endpoint.ts';
import {
  type Failure,
  FOREIGN_ORIGIN,
  foreignHost,
  TOO_MANY_REQUESTS,
  TOO_MANY_SIGN_INS,
  UNAUTHORIZED,
} from '../failures.ts';
import { FAILED_SIGN_IN_RATE, REFUSAL_LOG_RATE, REQUEST_RATE } from '../limits.ts';
import type { Service } from '../service.ts';
import { RateLimiter } from './rate-limiter.ts';

export interface Caller {
  readonly ip: string;
  readonly headers: IncomingHttpHeaders;
}

type Access = Pick<Service, 'token' | 'hosts'>;

export class Authenticator {
  readonly #access: Access;
  readonly #log: Log;
  // Behind a proxy all clients share one address. Requests with and without the token are therefore
  // limited apart, so that strangers cannot lock the token's holder out.
  readonly #authenticated: RateLimiter;
  readonly #anonymous: RateLimiter;
  readonly #failures: RateLimiter;
  readonly #logLines: RateLimiter;

  constructor(access: Access, clock: Clock, log: Log) {
    this.#access = access;
    this.#log = log;
    this.#authenticated = new RateLimiter(REQUEST_RATE, clock);
    this.#anonymous = new RateLimiter(REQUEST_RATE, clock);
    this.#failures = new RateLimiter(FAILED_SIGN_IN_RATE, clock);
    this.#logLines = new RateLimiter(REFUSAL_LOG_RATE, clock);
  }

  /** Why the request is refused, if it is. An open route needs no token. */
  check(caller: Caller, isOpen: boolean): Failure | undefined {
    const failure = this.#checkHostAndOrigin(caller.headers) ?? this.#checkToken(caller, isOpen);
    return failure && this.#logged(caller, failure);
  }

  /** Counts a failed sign-in on a route that checks its own credential, and returns the answer. */
  failedSignIn(caller: Caller, failure: Failure): Failure {
    return this.#logged(caller, this.#failures.take(caller.ip) ? failure : TOO_MANY_SIGN_INS);
  }

  hasToken({ authorization = '' }: IncomingHttpHeaders): boolean {
    const [, offered = ''] = /^Bearer +(\S+)$/i.exec(authorization) ?? [];
    // Digests are equally long, so the comparison reveals nothing, not even a length.
    return timingSafeEqual(digestOf(offered), digestOf(this.#access.token()));
  }

  #logged({ ip }: Caller, failure: Failure): Failure {
    const fields = { client: ip, status: failure.status, reason: failure.message };
    if (this.#logLines.take('all')) this.#log.warn(fields, 'Refused a request');
    return failure;
  }

  #checkToken({ ip, headers }: Caller, isOpen: boolean): Failure | undefined {
    if (this.hasToken(headers)) return this.#authenticated.take(ip) ? undefined : TOO_MANY_REQUESTS;
    if (isOpen) return this.#anonymous.take(ip) ? undefined : TOO_MANY_REQUESTS;
    return this.#failures.take(ip) ? UNAUTHORIZED : TOO_MANY_SIGN_INS;
  }

  /** Browsers always send Host, and send Origin whenever a page could act on another site. */
  #checkHostAndOrigin({ host, origin }: IncomingHttpHeaders): Failure | undefined {
    const name = nameIn(`http://${host ?? 'localhost'}`);
    if (!isIpOrLocalhost(name) && !this.#access.hosts.includes(name)) return foreignHost(name);
    if (origin === undefined || URL.parse(origin)?.host === host?.toLowerCase()) return undefined;

    // A proxy may have replaced Host with the address that it forwards to.
    const page = nameIn(origin);
    const isProxied = page !== name && !isIpOrLocalhost(page) && this.#access.hosts.includes(page);
    return isProxied ? undefined : FOREIGN_ORIGIN;
  }
}

/** These hosts are safe from DNS rebinding, which needs a name that an attacker controls. */
function isIpOrLocalhost(name: string): boolean {
  return isIP(name) !== 0 || name === 'localhost';
}

function nameIn(url: string): string {
  return bareHost(URL.parse(url)?.hostname ?? '').replace(/\.$/, '');
}

function digestOf(text: string): Buffer {
  return hash('sha256', text, 'buffer');
}
