// One attempt to open a stream to a peer: its addresses race with a head start for each, then relays.
import type { Connection } from '@libp2p/interface';
import { multiaddr } from '@multiformats/multiaddr';
import type { PeerId } from '../../dht/identifiers.ts';
import type { Cancel, Clock } from '../../runtime/clock.ts';
import { messageOf } from '../../runtime/errors.ts';
import { type DialDiagnosis, diagnose, NO_ROUTE } from './dial-failure.ts';
import { PROTOCOL } from './frame.ts';
import {
  ADDRESSES_MAX,
  CONNECT_TICKS,
  HANDSHAKE_TICKS,
  LAST_CHANCE_TICKS,
  RELAYS_AFTER_TICKS,
  TICK_MS,
} from './limits.ts';
import type { OpenStream } from './link.ts';
import { CONNECTED } from './network-key.ts';
import { type Sockets, tcpAddressOf } from './node.ts';

export interface DialFailure {
  /** Ends the sentence "Cannot reach peer P: ...". */
  readonly reason: string;
  /** Some address said nothing at all, so trying again at once costs little and may work. */
  readonly silent: boolean;
}

interface DialOwner {
  /** The address that worked last time, which is tried first. */
  readonly lastGoodAddress: string | undefined;
  relays(): readonly PeerId[];
  /** `address` is undefined if the stream runs over a relay's circuit. */
  opened(stream: OpenStream, address: string | undefined): void;
  failed(failure: DialFailure): void;
}

interface Attempt {
  readonly address: string;
  readonly isCircuit: boolean;
  readonly controller: AbortController;
  ticksLeft: number;
  connected: boolean;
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
  readonly #failures: DialDiagnosis[] = [];
  #cancelTick: Cancel;
  #ticks = 0;
  #hasAskedRelays = false;
  #silent = false;
  #seemsDown = false;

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
    this.#cancelTick();
    for (const attempt of this.#attempts) this.#drop(attempt);
  }

  #drop(attempt: Attempt): void {
    this.#attempts.delete(attempt);
    attempt.controller.abort();
  }

  #tick(): void {
    this.#cancelTick = this.#clock.after(TICK_MS, () => this.#tick());
    this.#ticks += 1;

    for (const attempt of this.#attempts) {
      attempt.ticksLeft -= 1;
      if (attempt.ticksLeft === 0) attempt.controller.abort();
    }
    if ([...this.#attempts].some(({ greeted }) => greeted)) return;

    this.#tryNext();
    if (this.#ticks >= RELAYS_AFTER_TICKS) this.#askRelays();
  }

  #tryNext(): void {
    const address = this.#untried.shift();
    if (address === undefined) this.#askRelays();
    else this.#try(address, false);
  }

  /** All at once, so that learning that none has the peer takes no longer than asking one. */
  #askRelays(): void {
    // A peer that accepts and is slow to speak is busy, and circuits would only add to its work.
    if (this.#hasAskedRelays || [...this.#attempts].some(({ connected }) => connected)) return;

    this.#hasAskedRelays = true;
    for (const relay of this.#owner.relays()) this.#try(`/p2p/${relay}/p2p-circuit`, true);
  }

  #try(address: string, isCircuit: boolean): void {
    const ticksLeft = this.#seemsDown ? LAST_CHANCE_TICKS : CONNECT_TICKS;
    const controller = new AbortController();
    const attempt = { address, isCircuit, controller, ticksLeft, connected: false, greeted: false };

    this.#attempts.add(attempt);
    this.#open(attempt).then(
      (opened) => this.#succeed(attempt, opened),
      (error: unknown) => this.#fail(attempt, error),
    );
  }

  async #open(attempt: Attempt): Promise<OpenStream> {
    const route = attempt.isCircuit ? multiaddr(attempt.address) : tcpAddressOf(attempt.address);
    if (!route) throw new Error('that is not a TCP multiaddr');

    const { signal } = attempt.controller;
    const onProgress = ({ type }: { type: string }): void => {
      if (type === CONNECTED) attempt.connected = true;
      if (type === 'upgrader:encrypt-outbound-connection') this.#greeted(attempt);
    };
    const target = route.encapsulate(`/p2p/${this.#peer}`);
    const connection: Connection = await this.#sockets.dial(target, { signal, onProgress });

    try {
      return { connection, stream: await connection.newStream(PROTOCOL, { signal }) };
    } catch (error) {
      connection.abort(new Error(messageOf(error)));
      throw error;
    }
  }

  /** Only the quickest circuit goes on to the costly handshake. */
  #greeted(attempt: Attempt): void {
    attempt.greeted = true;
    attempt.ticksLeft = HANDSHAKE_TICKS;
    if (!attempt.isCircuit || !this.#attempts.has(attempt)) return;

    for (const other of this.#attempts) if (other.isCircuit && other !== attempt) this.#drop(other);
  }

  #succeed(attempt: Attempt, opened: OpenStream): void {
    if (!this.#attempts.delete(attempt)) {
      opened.connection.abort(new Error('the connection is not needed'));
      return;
    }

    this.cancel();
    this.#owner.opened(opened, attempt.isCircuit ? undefined : attempt.address);
  }

  #fail(attempt: Attempt, error: unknown): void {
    if (!this.#attempts.delete(attempt)) return;

    const timedOut = attempt.controller.signal.aborted;
    const diagnosis = diagnose(error, attempt.address, timedOut);
    if (!attempt.isCircuit || diagnosis.conclusive) this.#failures.push(diagnosis);
    if (timedOut) this.#silent = true;
    else if (attempt.address === this.#owner.lastGoodAddress) this.#seemsDown = true;

    this.#tryNext();
    if (this.#attempts.size > 0) return;

    this.cancel();
    const failure = this.#failures.find(({ conclusive }) => conclusive) ?? this.#failures.at(-1);
    const silent = this.#silent && !this.#seemsDown;
    this.#owner.failed({ reason: failure?.reason ?? NO_ROUTE, silent });
  }
}
