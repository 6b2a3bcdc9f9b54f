// The transport of a real peer: requests and answers over long-lived libp2p streams.
import type { Multiaddr } from '@multiformats/multiaddr';
import type { PeerId } from '../../dht/identifiers.ts';
import type { Clock } from '../../runtime/clock.ts';
import { messageOf, PeercqError } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import type { Contact, RequestHandler, RequestOptions, Transport } from '../transport.ts';
import { decodeBody, encodeBody, PROTOCOL } from './frame.ts';
import { CONNECTIONS_MAX, RELAYS_ASKED_MAX } from './limits.ts';
import type { OpenStream } from './link.ts';
import { listenOn, type Node, startNode, tcpAddressOf } from './node.ts';
import { RemotePeer, type RemotePeerParts } from './remote-peer.ts';

interface Libp2pTransportOptions {
  readonly privateKey: Uint8Array;
  /** 32 bytes, shared by every peer of the overlay. */
  readonly networkKey: Uint8Array;
  readonly listen: readonly string[];
  /** If there are any, others are told these addresses instead of those listened on. */
  readonly announce: readonly string[];
  readonly clock: Clock;
  readonly log: Log;
}

export async function startLibp2pTransport(options: Libp2pTransportOptions): Promise<Transport> {
  const listen = options.listen.map((text) => parseAddress(text, '--listen'));
  const announce = options.announce.map(parseAnnouncement);

  const node = await startNode(options.privateKey, options.networkKey);
  const transport = new Libp2pTransport(node, announce, options);
  try {
    await node.libp2p.handle(PROTOCOL, (stream, connection) =>
      transport.accept({ stream, connection }),
    );
    for (const address of listen) await listenOn(node, address);
    return transport;
  } catch (error) {
    await transport.close();
    throw error;
  }
}

class Libp2pTransport implements Transport {
  readonly peer: PeerId;
  readonly #node: Node;
  readonly #announce: readonly string[];
  readonly #parts: RemotePeerParts;
  readonly #remotes = new Map<PeerId, RemotePeer>();
  readonly #disconnectListeners: ((peer: PeerId) => void)[] = [];
  #handler: RequestHandler = () => Promise.reject(new Error('It is still starting.'));
  #closing: Promise<void> | undefined;

  constructor(node: Node, announce: readonly string[], { clock, log }: Libp2pTransportOptions) {
    this.peer = node.libp2p.peerId.toString();
    this.#node = node;
    this.#announce = announce;
    this.#parts = {
      sockets: node.sockets,
      clock,
      log,
      handler: (from, message) => this.#handler(from, message),
      relays: () => this.#relays(),
      disconnected: (peer) => this.#announceDisconnect(peer),
    };
  }

  addresses(): readonly string[] {
    return this.#announce.length > 0 ? this.#announce : this.#node.sockets.getAddrs().map(String);
  }

  async request(to: Contact, message: unknown, options: RequestOptions): Promise<unknown> {
    if (this.#closing) throw new PeercqError('unavailable', 'This peer is stopping.');

    const body = encodeBody(message);
    if (to.peer === this.peer) return this.#askSelf(body, options);
    return this.#remote(to.peer).request(to.addresses, body, options);
  }

  serve(handler: RequestHandler): void {
    this.#handler = handler;
  }

  onDisconnect(listener: (peer: PeerId) => void): void {
    this.#disconnectListeners.push(listener);
  }

  accept(opened: OpenStream): void {
    if (this.#closing) opened.connection.abort(new Error('this peer is stopping'));
    else this.#remote(opened.connection.remotePeer.toString()).attach(opened);
  }

  close(): Promise<void> {
    this.#closing ??= this.#stop();
    return this.#closing;
  }

  async #stop(): Promise<void> {
    this.#handler = () => Promise.reject(new Error('It is stopping.'));
    // Lets handlers that have just returned queue their answers.
    await new Promise(setImmediate);

    for (const remote of this.#remotes.values()) remote.close();
    await this.#node.stop();
  }

  #remote(peer: PeerId): RemotePeer {
    const known = this.#remotes.get(peer);
    if (known) return known;

    if (this.#remotes.size >= CONNECTIONS_MAX) {
      for (const [other, remote] of this.#remotes) if (remote.isIdle) this.#remotes.delete(other);
    }
    const remote = new RemotePeer(peer, this.#parts);
    this.#remotes.set(peer, remote);
    return remote;
  }

  /** Whoever answered last comes first: it has often just named the peer that is now wanted. */
  #relays(): PeerId[] {
    return [...this.#remotes]
      .filter(([, remote]) => remote.canRelay)
      .sort(([, a], [, b]) => b.answeredAtMs - a.answeredAtMs)
      .slice(0, RELAYS_ASKED_MAX)
      .map(([peer]) => peer);
  }

  /** libp2p does not dial itself. */
  #askSelf(body: Uint8Array, { timeoutMs }: RequestOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const fail = (reason: string): void =>
        reject(new PeercqError('unavailable', `This peer gave itself no answer. ${reason}`));
      const cancel = this.#parts.clock.after(timeoutMs, () => fail('It took too long.'));

      this.#handler(this.peer, decodeBody(body))
        .then((answer) => resolve(decodeBody(encodeBody(answer))))
        .catch((error: unknown) => fail(messageOf(error)))
        .finally(cancel);
    });
  }

  #announceDisconnect(peer: PeerId): void {
    if (this.#closing) return;

    for (const listener of this.#disconnectListeners) {
      try {
        listener(peer);
      } catch (error) {
        this.#parts.log.error({ peer, err: error }, 'a disconnect listener failed');
      }
    }
  }
}

function parseAddress(text: string, flag: string): Multiaddr {
  const address = tcpAddressOf(text);
  if (address) return address;

  const example = '/ip4/192.0.2.7/tcp/4001 or /dns4/peer.example.com/tcp/4001';
  throw new PeercqError('invalid', `${flag} takes a multiaddr such as ${example}, not "${text}".`);
}

function parseAnnouncement(text: string): string {
  const address = parseAddress(text, '--announce').toString();
  if (!/^\/ip4\/0\.0\.0\.0\/|^\/ip6\/::\/|\/tcp\/0$/.test(address)) return address;

  const wayOut = 'give --announce the host and port at which they reach this one';
  throw new PeercqError('invalid', `Other peers cannot dial ${address}: ${wayOut}.`);
}
