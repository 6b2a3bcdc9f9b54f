// The one guarded way out: every connection to a source or a notification target is made here.
import type { LookupAddress } from 'node:dns';
import { once } from 'node:events';
import { connect as connectTcp, isIP, type LookupFunction, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { Agent, type Dispatcher } from 'undici';
import type { Clock } from '../../runtime/clock.ts';
import { PeercqError } from '../../runtime/errors.ts';
import {
  CONNECT_TIMEOUT_MS,
  CONNECTION_MAX_AGE_MS,
  HOSTS_REMEMBERED_MAX,
  IDLE_SOCKET_MAX_MS,
  QUIET_MS,
  SOCKETS_MAX,
  UNFINISHED_MAX_BYTES,
} from '../limits.ts';
import { AddressPolicy, AddressRefused, isPublicAddress } from './address-policy.ts';
import { secureContextWith } from './authorities.ts';
import { bareHost, type Endpoint, endpointOf } from './endpoint.ts';
import { TooManySockets } from './failures.ts';
import { HttpProxy } from './proxy.ts';
import { type DnsLookup, DnsResolver } from './resolver.ts';

interface OutboundOptions {
  /** Networks that may be dialled besides public addresses, as CIDRs. */
  readonly allow: readonly string[] | 'everything';
  /** For http and https only. */
  readonly proxy?: string;
  /** Certificate authorities to trust besides the usual ones, as PEM. */
  readonly ca?: string;
  readonly clock: Clock;
  /** In place of the system's resolver. */
  readonly lookup?: DnsLookup;
}

export class Outbound {
  /** Follows no redirects. A request to an address that is not allowed fails with AddressRefused. */
  readonly dispatcher: Dispatcher;

  readonly #clock: Clock;
  readonly #policy: AddressPolicy;
  readonly #resolver: DnsResolver;
  readonly #proxy: HttpProxy | undefined;
  readonly #sockets = new Set<Socket>();
  readonly #pingsMs = new LRUCache<string, number>({ max: HOSTS_REMEMBERED_MAX });
  readonly #expiries = new LRUCache<string, number>({ max: HOSTS_REMEMBERED_MAX });
  #trust: SecureContext | undefined;
  #closed = false;

  constructor({ allow, proxy, ca, clock, lookup }: OutboundOptions) {
    this.#clock = clock;
    this.#policy = new AddressPolicy(allow);
    this.#resolver = new DnsResolver(clock, lookup);
    this.#proxy = proxy === undefined ? undefined : new HttpProxy(proxy);
    this.#trust = ca === undefined ? undefined : secureContextWith(ca);

    const agent = new Agent({
      keepAliveMaxTimeout: IDLE_SOCKET_MAX_MS,
      clientTtl: CONNECTION_MAX_AGE_MS,
      webSocket: { maxPayloadSize: UNFINISHED_MAX_BYTES },
      connect: (target, done) => {
        this.#open(endpointOf(target), this.#proxy).then(
          (socket) => done(null, socket),
          (error) => done(error, null),
        );
      },
    });
    this.dispatcher = this.#proxy ? agent.compose(this.#proxy.interceptor) : agent;
  }

  /** A direct connection, never through the proxy. The signal only ends the attempt to connect. */
  connect(endpoint: Endpoint, signal: AbortSignal): Promise<Socket> {
    return this.#open({ ...endpoint, host: bareHost(endpoint.host) }, undefined, signal);
  }

  /** Why the URL's host would not be dialled. A name that does not resolve is no refusal. */
  async refusal(url: string): Promise<string | undefined> {
    const { hostname = '', protocol = '' } = URL.parse(url) ?? {};
    if (hostname === '') return undefined;

    const host = bareHost(hostname);
    const addresses = await this.#resolver.addressesOf(host);
    const isProxied = this.#proxy !== undefined && /^(http|ws)s?:$/.test(protocol);
    return this.#refusalOf(host, addresses, isProxied)?.message;
  }

  /** Whether the host is on a private network, and so is the operator's own. */
  async isPrivate(url: URL, signal: AbortSignal): Promise<boolean> {
    const addresses = await this.#resolver.addressesOf(bareHost(url.hostname), signal);
    return addresses.length > 0 && !addresses.some(({ address }) => isPublicAddress(address));
  }

  /** The shortest time that a connection to the URL's host has taken. */
  pingMs(url: string): number | undefined {
    return this.#pingsMs.get(bareHost(URL.parse(url)?.hostname ?? ''));
  }

  /** When the certificate that the origin showed last expires. */
  certificateExpiresAt(url: URL): number | undefined {
    const { host, port, tls } = endpointOf(url);
    return tls ? this.#expiries.get(`${host} ${port}`) : undefined;
  }

  async close(): Promise<void> {
    this.#closed = true;
    const destroyed = this.dispatcher.destroy();
    for (const socket of this.#sockets) socket.destroy(closedError());
    await destroyed;
  }

  /** We choose among a name's addresses, so one that is allowed will do. A proxy chooses itself. */
  #refusalOf(
    host: string,
    addresses: readonly LookupAddress[],
    isProxied: boolean,
  ): AddressRefused | undefined {
    const refused = addresses.filter(({ address }) => !this.#policy.allows(address));
    const named = refused.find(({ family }) => family === 4) ?? refused[0];
    if (!named || (!isProxied && refused.length < addresses.length)) return undefined;

    return new AddressRefused(host, named.address);
  }

  async #open(
    target: Endpoint,
    proxy: HttpProxy | undefined,
    signal?: AbortSignal,
  ): Promise<Socket> {
    const addresses = await this.#resolver.addressesOf(target.host, signal);
    const refusal = this.#refusalOf(target.host, addresses, proxy !== undefined);
    if (refusal) throw refusal;

    // The operator chose the proxy, so it may be at any address.
    const firstHop = proxy?.endpoint ?? target;
    const dialled = proxy
      ? await this.#resolver.addressesOf(firstHop.host)
      : addresses.filter(({ address }) => this.#policy.allows(address));
    signal?.throwIfAborted();

    // A round trip is spent idle. Time in which this process was busy says nothing of the distance.
    const before = performance.eventLoopUtilization();
    let socket = this.#dial(firstHop, dialled);
    const attempt = new AbortController();
    const giveUp = (): void => attempt.abort(signal?.aborted ? signal.reason : timedOut(firstHop));
    const cancelTimeout = this.#clock.after(CONNECT_TIMEOUT_MS, giveUp);
    signal?.addEventListener('abort', giveUp);

    try {
      await once(socket, 'connect', { signal: attempt.signal });
      if (!proxy) this.#notePing(target.host, performance.eventLoopUtilization(before).idle);

      if (firstHop.tls) socket = await this.#secure(socket, firstHop, attempt.signal);
      if (proxy && target.tls) {
        await proxy.tunnel(socket, target, attempt.signal);
        socket = await this.#secure(socket, target, attempt.signal);
      }
      return socket;
    } catch (error) {
      socket.destroy();
      throw attempt.signal.aborted ? attempt.signal.reason : error;
    } finally {
      cancelTimeout();
      signal?.removeEventListener('abort', giveUp);
    }
  }

  /** Dials exactly the given addresses: a second look-up could answer differently. */
  #dial({ host, port }: Endpoint, addresses: LookupAddress[]): Socket {
    if (this.#closed) throw closedError();
    if (this.#sockets.size >= SOCKETS_MAX) throw new TooManySockets();
    if (addresses.length === 0) {
      const message = `The name ${host} does not resolve. Check its spelling, and this machine's DNS.`;
      throw new PeercqError('unavailable', message);
    }

    const lookup: LookupFunction = (_host, _options, done) =>
      process.nextTick(done, null, addresses);
    const socket = connectTcp({ host, port, lookup, autoSelectFamily: true, noDelay: true });
    socket.setKeepAlive(true, 2 * QUIET_MS);

    // Whoever uses the socket hears of its errors too; one that nobody uses must not end the process.
    socket.on('error', () => {}).once('close', () => this.#sockets.delete(socket));
    this.#sockets.add(socket);
    return socket;
  }

  /** Sessions are never resumed, because a resumed one would hide a renewed certificate. */
  async #secure(socket: Socket, { host, port }: Endpoint, signal: AbortSignal): Promise<Socket> {
    this.#trust ??= createSecureContext();
    const servername = isIP(host) === 0 ? host.replace(/\.$/, '') : undefined;
    const secured = connectTls({ socket, host, servername, secureContext: this.#trust });
    secured.on('error', () => {});
    await once(secured, 'secureConnect', { signal });

    const expiresAt = Date.parse(secured.getPeerCertificate().valid_to);
    if (Number.isFinite(expiresAt)) this.#expiries.set(`${host} ${port}`, expiresAt);
    return secured;
  }

  #notePing(host: string, tookMs: number): void {
    this.#pingsMs.set(host, Math.min(tookMs, this.#pingsMs.get(host) ?? tookMs));
  }
}

function closedError(): PeercqError {
  return new PeercqError('unavailable', 'This peer is stopping.');
}

function timedOut({ host, port }: Endpoint): PeercqError {
  const message = `No connection to ${host}:${port} was made within ${CONNECT_TIMEOUT_MS / 1000}s.`;
  return new PeercqError('unavailable', message);
}
