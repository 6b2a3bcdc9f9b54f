// How peers reach each other: libp2p in a daemon, a virtual network in the simulator.
import type { PeerId } from '../dht/identifiers.ts';

export interface Contact {
  readonly peer: PeerId;
  readonly addresses: readonly string[];
}

export interface RequestOptions {
  /** Covers dialling, queueing and the answer. */
  readonly timeoutMs: number;
  /** A small message that must not wait behind bulk data or for credit, such as a probe. */
  readonly urgent?: boolean;
}

/** `from` is authenticated and `message` is not yet validated. A handler never rejects. */
export type RequestHandler = (from: PeerId, message: unknown) => Promise<unknown>;

/** Messages are plain JSON data; fields that are `undefined` may be left out on the way. */
export interface Transport {
  readonly peer: PeerId;
  /** Where others can dial this peer. */
  addresses(): readonly string[];
  /**
   * Rejects with an `unavailable` PeercqError if no answer comes. The request may have been
   * handled all the same, even twice, so every handler must be idempotent.
   */
  request(to: Contact, message: unknown, options: RequestOptions): Promise<unknown>;
  /** Requests that arrive before this is called go unanswered. */
  serve(handler: RequestHandler): void;
  /** A hint that a peer may be gone. Failure detection does not depend on it. */
  onDisconnect(listener: (peer: PeerId) => void): void;
  close(): Promise<void>;
}
