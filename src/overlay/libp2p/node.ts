// A libp2p node set up for a ring of peers: TCP, circuits, a private network, noise and yamux.
import '../../runtime/polyfill.ts';
import { noise } from '@chainsafe/libp2p-noise';
import type { Connection, Libp2p } from '@libp2p/interface';
import { tcp } from '@libp2p/tcp';
import { yamux } from '@libp2p/yamux';
import { type Multiaddr, multiaddr } from '@multiformats/multiaddr';
import { createLibp2p } from 'libp2p';
import { messageOf, PeercqError } from '../../runtime/errors.ts';
import {
  CIRCUITS_PER_PEER_MAX,
  CONNECTIONS_MAX,
  HANDSHAKE_TICKS,
  TICK_MS,
  YAMUX_WINDOW_BYTES,
} from './limits.ts';
import { privateNetwork } from './network-key.ts';
import { decodePeerKey } from './peer-key.ts';
import { circuitEnds, relayService, reserveForConnected } from './relay.ts';

/**
 * libp2p's transport manager. Its dial queue, one level up, tries addresses one after another and
 * prefers a connection that exists, even a half-open one.
 */
export interface Sockets {
  dial(
    address: Multiaddr,
    options: { signal: AbortSignal; onProgress?: (event: { type: string }) => void },
  ): Promise<Connection>;
  listen(addresses: Multiaddr[]): Promise<void>;
  /** With wildcards expanded. The node's own list leaves out public addresses until proven. */
  getAddrs(): Multiaddr[];
}

export interface Node {
  readonly libp2p: Libp2p;
  readonly sockets: Sockets;
  stop(): Promise<void>;
}

interface Components {
  readonly transportManager: Sockets;
  readonly addressManager: object & { readonly _updatePeerStoreAddresses?: { stop(): void } };
}

const LISTEN_FAILURES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use. Stop what holds it, or choose another with --listen',
  EADDRNOTAVAIL:
    'this machine has no such address. Listen on one that it has, and give the other to --announce',
  EACCES: 'this user may not open that port. Choose one above 1023 with --listen',
};

/** The node is started, and does not listen yet. */
export async function startNode(privateKey: Uint8Array, networkKey: Uint8Array): Promise<Node> {
  const protector = privateNetwork(networkKey);
  const handshakeMs = HANDSHAKE_TICKS * TICK_MS;
  const streamOptions = {
    initialStreamWindowSize: YAMUX_WINDOW_BYTES,
    maxStreamWindowSize: YAMUX_WINDOW_BYTES,
  };

  const libp2p = await createLibp2p({
    privateKey: decodePeerKey(privateKey),
    transports: [tcp(), circuitEnds],
    connectionProtector: () => protector,
    connectionEncrypters: [noise()],
    streamMuxers: [yamux({ streamOptions, maxEarlyStreams: CIRCUITS_PER_PEER_MAX })],
    // It would close the connections of a peer that is only busy.
    connectionMonitor: { enabled: false },
    connectionManager: {
      maxConnections: CONNECTIONS_MAX,
      // The defaults turn most peers away when an overlay starts all at once.
      inboundConnectionThreshold: CONNECTIONS_MAX,
      maxIncomingPendingConnections: CONNECTIONS_MAX,
      inboundUpgradeTimeout: handshakeMs,
      inboundStreamProtocolNegotiationTimeout: handshakeMs,
    },
    services: {
      relay: relayService,
      reach: ({ transportManager, addressManager }: Components) => ({
        transportManager,
        addressManager,
      }),
    },
  });

  reserveForConnected(libp2p, libp2p.services.relay);

  const { transportManager, addressManager } = libp2p.services.reach;
  const stop = async (): Promise<void> => {
    await libp2p.stop();
    // Closing a listener starts a timer that libp2p forgets, which holds the process for a second.
    addressManager._updatePeerStoreAddresses?.stop();
  };
  return { libp2p, sockets: transportManager, stop };
}

export async function listenOn({ sockets }: Node, address: Multiaddr): Promise<void> {
  try {
    await sockets.listen([address]);
  } catch (cause) {
    // libp2p keeps the system's error only as text.
    const code = /\bE[A-Z_]{4,}\b/.exec(messageOf(cause))?.[0] ?? 'the system refused';
    const why = LISTEN_FAILURES[code] ?? `${code}. Choose another address with --listen`;
    throw new PeercqError('refused', `Cannot listen on ${address}: ${why}.`, { cause });
  }
}

/** A host and a TCP port, with nothing after them; or nothing. */
export function tcpAddressOf(text: string): Multiaddr | undefined {
  const port = /^\/(?:ip[46]|dns[46]?)\/[^/]+\/tcp\/(\d+)\/?$/.exec(text)?.[1];
  if (port === undefined || Number(port) > 65_535) return undefined;

  try {
    return multiaddr(text);
  } catch {
    return undefined;
  }
}
