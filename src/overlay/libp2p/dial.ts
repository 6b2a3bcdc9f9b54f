// One attempt to open a stream to a peer, racing its addresses with a head start for each.
import type { Connection } from '@libp2p/interface';
import type { PeerId } from '../../dht/identifiers.ts';
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { messageOf } from '../../runtime/errors.ts';
import { PROTOCOL } from './frame.ts';
import {
  ADDRESSES_MAX,
  CONNECT_TICKS,
  HANDSHAKE_TICKS,
  LAST_CHANCE_TICKS,
  TICK_MS,
} from './limits.ts';
import type { OpenStream } from './link.ts';
import { WrongNetworkKey } from './network-key.ts';
import { type Sockets, tcpAddressOf } from './node.ts';

export interface DialFailure {
  /** Ends the sentence "Cannot reach peer P: ...". */
  readonly reason: string;
  /** Some address said nothing at all, so trying again at once costs little and may work. */
  readonly silent: boolean;
}

export interface DialOwner {
  /** It is tried first. */
  readonly lastGoodAddress: string | undefined;
  opened(stream: OpenStream, address: string): void;
  failed(failure: DialFailure): void;
}

interface Attempt {
  readonly address: string;
  readonly controller: AbortController;
  ticksLeft: number;
  /** Whether the other side has shown that it holds the overlay's key. */
  greeted: boolean;
}

export class Dial {
  readonly #peer: PeerId;
  readonly #sockets: Sockets;
  readonly #clock: Clock;
  readonly #owner: DialOwner;

  readonly #known = new Set<string>();
  readonly #untried: string[] = [];
  readonly #attempts = new Set<Attempt>();
  readonly #failures: Explanation[] = [];
  #cancelTick: Cancel;
  #silent = false;
  #seemsDown = false;
  #ended = false;

  constructor(peer: PeerId, sockets: Sockets, clock: Clock, owner: DialOwner) {
    this.#peer = peer;
    this.#sockets = sockets;
    this.#clock = clock;
    this.#owner = owner;
    this.#cancelTick = clock.after(TICK_MS, () => this.#tick());
  }

  /** A later request may know of addresses that the first did not. */
  add(addresses: readonly string[]): void {
    for (const address of addresses.slice(0, ADDRESSES_MAX)) {
      if (this.#known.has(address)) continue;

      this.#known.add(address);
      if (address === this.#owner.lastGoodAddress) this.#untried.unshift(address);
      else this.#untried.push(address);
    }
    if (this.#attempts.size === 0) this.#tryNext();
  }

  cancel(): void {
    this.#ended = true;
    this.#cancelTick();
    for (const { controller } of this.#attempts) controller.abort();
  }

  #tick(): void {
    this.#cancelTick = this.#clock.after(TICK_MS, () => this.#tick());

    for (const attempt of this.#attempts) {
      attempt.ticksLeft -= 1;
      if (attempt.ticksLeft === 0) attempt.controller.abort();
    }
    if (![...this.#attempts].some(({ greeted }) => greeted)) this.#tryNext();
  }

  #tryNext(): void {
    const address = this.#untried.shift();
    if (address === undefined) return;

    const ticksLeft = this.#seemsDown ? LAST_CHANCE_TICKS : CONNECT_TICKS;
    const attempt = { address, controller: new AbortController(), ticksLeft, greeted: false };
    this.#attempts.add(attempt);
    this.#open(attempt).then(
      (opened) => this.#succeed(attempt, opened),
      (error: unknown) => this.#fail(attempt, explain(error, attempt)),
    );
  }

  async #open(attempt: Attempt): Promise<OpenStream> {
    const target = tcpAddressOf(attempt.address)?.encapsulate(`/p2p/${this.#peer}`);
    if (!target) throw new Error('that is not a TCP multiaddr');

    const { signal } = attempt.controller;
    const onProgress = ({ type }: { type: string }): void => {
      if (type !== 'upgrader:encrypt-outbound-connection') return;
      attempt.greeted = true;
      attempt.ticksLeft = HANDSHAKE_TICKS;
    };
    const connection: Connection = await this.#sockets.dial(target, { signal, onProgress });

    try {
      return { connection, stream: await connection.newStream(PROTOCOL, { signal }) };
    } catch (error) {
      connection.abort(new Error(messageOf(error)));
      throw error;
    }
  }

  #succeed(attempt: Attempt, opened: OpenStream): void {
    this.#attempts.delete(attempt);
    if (this.#ended) {
      opened.connection.abort(new Error('the connection is not needed'));
      return;
    }

    this.cancel();
    this.#owner.opened(opened, attempt.address);
  }

  #fail(attempt: Attempt, explanation: Explanation): void {
    this.#attempts.delete(attempt);
    if (this.#ended) return;

    this.#failures.push(explanation);
    if (attempt.controller.signal.aborted) this.#silent = true;
    else if (attempt.address === this.#owner.lastGoodAddress) this.#seemsDown = true;
    this.#tryNext();
    if (this.#attempts.size > 0) return;

    this.cancel();
    const { reason } = this.#failures.find(({ conclusive }) => conclusive) ?? explanation;
    this.#owner.failed({ reason, silent: this.#silent && !this.#seemsDown });
  }
}

interface Explanation {
  readonly reason: string;
  /** Something answered, which says more than the other addresses' refusals. */
  readonly conclusive?: boolean;
}

function explain(error: unknown, { address, controller }: Attempt): Explanation {
  const message = messageOf(error);
  const conclusive = true;

  if (error instanceof WrongNetworkKey) {
    const reason = `${address} belongs to another overlay, or is no peer; ask a member for a new invite`;
    return { reason, conclusive };
  }
  if (error instanceof Error && error.name === 'UnsupportedProtocolError') {
    const reason = `it does not speak ${PROTOCOL}; run the same release of peercq on both machines`;
    return { reason, conclusive };
  }
  if (/identity key|dial self/i.test(message)) {
    return { reason: `another peer now listens at ${address}; ask a member for a new invite` };
  }
  if (controller.signal.aborted) {
    return { reason: `${address} does not answer; check the network and any firewall` };
  }
  if (message.includes('ECONNREFUSED')) {
    return { reason: `nothing listens at ${address}; check that the peer is running` };
  }
  // libp2p rejects with the close event itself when the other side hangs up.
  if (!(error instanceof Error) || /ECONNRESET|EPIPE|Unexpected EOF/.test(message)) {
    return { reason: `${address} hung up; check that a peer is running there` };
  }
  return { reason: `dialling ${address} failed (${message})` };
}
