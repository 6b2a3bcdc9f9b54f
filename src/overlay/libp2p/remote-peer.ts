// Our requests to one peer, and the links that carry them: dialling, and replacing a silent link.
import type { PeerId } from '../../dht/identifiers.ts';
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { PeercqError } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import type { RequestHandler, RequestOptions } from '../transport.ts';
import { Dial, type DialFailure } from './dial.ts';
import { NO_ROUTE } from './dial-failure.ts';
import { decodeBody, Kind, type Message } from './frame.ts';
import {
  BACK_OFF_MAX_MS,
  BACK_OFF_MIN_MS,
  DIRECT_RETRY_MS,
  LINKS_MAX,
  RELAYS_HELD_MS,
  URGENT_MAX_BYTES,
} from './limits.ts';
import { Link, type LinkOwner, type OpenStream } from './link.ts';
import { MessageBudget } from './message-budget.ts';
import type { Sockets } from './node.ts';
import { Responder } from './responder.ts';

export interface RemotePeerParts {
  readonly sockets: Sockets;
  readonly clock: Clock;
  readonly log: Log;
  readonly handler: RequestHandler;
  /** The members to ask for a circuit. */
  relays(): readonly PeerId[];
  /** The last link has closed. */
  disconnected(peer: PeerId): void;
}

interface Pending {
  readonly request: Message;
  readonly resolve: (answer: unknown) => void;
  readonly reject: (error: PeercqError) => void;
  readonly cancelTimeout: Cancel;
  link?: Link;
}

interface BackOff {
  readonly reason: string;
  readonly addresses: readonly string[];
  readonly delayMs: number;
  readonly untilMs: number;
}

/**
 * Silence alone never closes a link, since the peer may only be busy. It starts a fresh dial, and
 * the link goes only if the peer completes that handshake while the link is still silent.
 */
export class RemotePeer implements LinkOwner {
  /** On the monotonic clock. */
  answeredAtMs = 0;

  readonly #peer: PeerId;
  readonly #parts: RemotePeerParts;
  readonly #responder: Responder;
  readonly #pending = new Map<number, Pending>();
  readonly #budget = new MessageBudget();

  /** Requests go by the newest, which is the last. */
  #links: Link[] = [];
  #addresses: readonly string[] = [];
  #lastGoodAddress: string | undefined;
  #dial: Dial | undefined;
  /** Looks for a direct link while a circuit is in use. */
  #directDial: Dial | undefined;
  #directDialAtMs = 0;
  #relaysHeldUntilMs = 0;
  #lastAnsweredBy: Link | undefined;
  #backOff: BackOff | undefined;
  #nextId = 0;

  constructor(peer: PeerId, parts: RemotePeerParts) {
    this.#peer = peer;
    this.#parts = parts;
    this.#responder = new Responder(peer, parts.handler);
  }

  get isIdle(): boolean {
    return this.#links.length === 0 && this.#pending.size === 0 && !this.#dial;
  }

  get canRelay(): boolean {
    return this.#addresses.length > 0 && this.#links.some(isDirectAndLive);
  }

  request(
    addresses: readonly string[],
    body: Uint8Array,
    options: RequestOptions,
  ): Promise<unknown> {
    const urgent = options.urgent === true && body.length <= URGENT_MAX_BYTES;
    const request = { kind: Kind.request, id: this.#nextId++, urgent, body };
    if (addresses.length > 0) this.#addresses = addresses;

    return new Promise((resolve, reject) => {
      if (!this.#budget.admit(request)) throw this.#overloaded();

      const cancelTimeout = this.#parts.clock.after(options.timeoutMs, () =>
        this.#fail(pending, this.#timedOut(pending, options.timeoutMs)),
      );
      const pending: Pending = { request, resolve, reject, cancelTimeout };
      this.#pending.set(request.id, pending);

      this.#send(pending);
      this.#dialIfNeeded();
      this.#leaveCircuitIfDue();
    });
  }

  attach(stream: OpenStream): void {
    const older = this.#links;
    this.#links = [...older, new Link(stream, this.#parts.clock, this)];
    this.#backOff = undefined;
    this.#relaysHeldUntilMs = 0;
    this.#directDialAtMs = this.#parts.clock.monotonic() + DIRECT_RETRY_MS;

    // A new link suggests that the peer has lost the old ones.
    for (const link of older) {
      if (link.isStalled || this.#links.length > LINKS_MAX) link.abort('it was replaced');
      else link.ping();
    }
    this.#sendWaiting();
  }

  /** Answers that are ready still go out. The node closes the connections. */
  close(): void {
    this.#dial?.cancel();
    this.#directDial?.cancel();
    this.#failAll('this peer is stopping');
    for (const link of this.#links) link.flush();
  }

  received(link: Link, message: Message): void {
    if (message.kind === Kind.request) {
      this.#responder.respond(link, message);
      return;
    }

    const pending = this.#pending.get(message.id);
    if (!pending) return;

    const data = decodeBody(message.body);
    this.#forget(pending);
    this.#noteAnswer(link);
    if (message.kind === Kind.answer) pending.resolve(data);
    else pending.reject(this.#refused(data));
  }

  awaitsAnswers(): boolean {
    return this.#pending.size > 0;
  }

  stalled(link: Link): void {
    if (this.#links.some((other) => !other.isStalled)) link.abort('it was replaced');
    else this.#dialIfNeeded();
  }

  closed(link: Link, reason: string): void {
    this.#parts.log.debug({ peer: this.#peer, reason }, 'link closed');
    this.#links = this.#links.filter((other) => other !== link);

    // The end of a circuit may be the relay's end, so its requests go on by another.
    const isLost = this.#links.length === 0;
    if (isLost && link.relay === undefined) {
      this.#relaysHeldUntilMs = this.#parts.clock.monotonic() + RELAYS_HELD_MS;
      this.#failAll('the connection was lost');
    }

    for (const pending of this.#pending.values()) {
      if (pending.link === link) this.#send(pending);
    }
    this.#dialIfNeeded();
    if (isLost) this.#parts.disconnected(this.#peer);
  }

  #noteAnswer(link: Link): void {
    const { clock, log } = this.#parts;
    this.answeredAtMs = clock.monotonic();
    if (link === this.#lastAnsweredBy) return;

    this.#lastAnsweredBy = link;
    const route = link.relay === undefined ? 'directly' : 'through a relay';
    log.debug({ peer: this.#peer, relay: link.relay }, `answered ${route}`);
  }

  #send(pending: Pending): void {
    pending.link = this.#links.at(-1);
    if (pending.link?.send(pending.request) === false) this.#fail(pending, this.#overloaded());
  }

  #sendWaiting(): void {
    for (const pending of this.#pending.values()) {
      if (!pending.link) this.#send(pending);
    }
  }

  #dialIfNeeded(): void {
    if (this.#pending.size === 0 || this.#links.at(-1)?.isStalled === false) return;

    const reason = this.#dial ? undefined : this.#reasonNotToDial();
    if (reason !== undefined) {
      if (this.#links.length === 0) this.#failAll(reason);
      return;
    }

    const { sockets, clock } = this.#parts;
    this.#dial ??= new Dial(this.#peer, sockets, clock, {
      lastGoodAddress: this.#lastGoodAddress,
      relays: () => this.#relays(),
      opened: (stream, address) => {
        this.#dial = undefined;
        this.#opened(stream, address);
      },
      failed: (failure) => this.#dialFailed(failure),
    });
    this.#dial.add(this.#addresses);
  }

  /** A circuit may have been needed only while the network was faulty, or the peer slow. */
  #leaveCircuitIfDue(): void {
    const { sockets, clock } = this.#parts;
    if (this.#links.at(-1)?.relay === undefined || this.#addresses.length === 0) return;
    if (this.#dial || clock.monotonic() < this.#directDialAtMs) return;

    this.#directDialAtMs = Infinity;
    this.#directDial?.cancel();
    this.#directDial = new Dial(this.#peer, sockets, clock, {
      lastGoodAddress: undefined,
      relays: () => [],
      opened: (stream, address) => this.#opened(stream, address),
      failed: () => {
        this.#directDialAtMs = clock.monotonic() + DIRECT_RETRY_MS;
      },
    });
    this.#directDial.add(this.#addresses);
  }

  #opened(stream: OpenStream, address: string | undefined): void {
    this.#lastGoodAddress = address;
    this.attach(stream);
  }

  #relays(): PeerId[] {
    const { clock, relays } = this.#parts;
    if (clock.monotonic() < this.#relaysHeldUntilMs) return [];
    return relays().filter((relay) => relay !== this.#peer);
  }

  /** Why a dial is not worth starting now. */
  #reasonNotToDial(): string | undefined {
    if (this.#addresses.length === 0 && this.#relays().length === 0) return NO_ROUTE;

    const backOff = this.#backOff;
    if (!backOff || this.#parts.clock.monotonic() >= backOff.untilMs) return undefined;

    const nothingNew = this.#addresses.every((address) => backOff.addresses.includes(address));
    return nothingNew ? backOff.reason : undefined;
  }

  #dialFailed({ reason, silent }: DialFailure): void {
    const { clock, log } = this.#parts;
    log.debug({ peer: this.#peer, reason }, 'dial failed');

    const delayMs = Math.min(BACK_OFF_MAX_MS, 2 * (this.#backOff?.delayMs ?? BACK_OFF_MIN_MS / 2));
    const untilMs = clock.monotonic() + (silent ? 0 : delayMs);
    this.#backOff = { reason, addresses: this.#addresses, delayMs, untilMs };
    this.#dial = undefined;

    if (silent) this.#dialIfNeeded();
    else if (this.#links.length === 0) this.#failAll(reason);
  }

  #forget({ request, link, cancelTimeout }: Pending): void {
    this.#pending.delete(request.id);
    this.#budget.release(request);
    link?.withdraw(request);
    cancelTimeout();
  }

  #fail(pending: Pending, error: PeercqError): void {
    this.#forget(pending);
    pending.reject(error);
  }

  #failAll(reason: string): void {
    const error = unavailable(`Cannot reach peer ${this.#peer}: ${reason}.`);
    for (const pending of this.#pending.values()) this.#fail(pending, error);
  }

  #timedOut({ link }: Pending, timeoutMs: number): PeercqError {
    if (link) return unavailable(`Peer ${this.#peer} did not answer within ${timeoutMs} ms.`);

    const where = this.#addresses.join(' or ') || 'any relay';
    const reason = `no answer from ${where} within ${timeoutMs} ms; check the network and any firewall`;
    return unavailable(`Cannot reach peer ${this.#peer}: ${reason}.`);
  }

  #refused(reason: unknown): PeercqError {
    const why = typeof reason === 'string' ? reason : 'Its reason is malformed.';
    return unavailable(`Peer ${this.#peer} gave no answer. ${why}`);
  }

  #overloaded(): PeercqError {
    return unavailable(`Too much is waiting for peer ${this.#peer}: try again later.`);
  }
}

function isDirectAndLive({ relay, isStalled }: Link): boolean {
  return relay === undefined && !isStalled;
}

function unavailable(message: string): PeercqError {
  return new PeercqError('unavailable', message);
}
