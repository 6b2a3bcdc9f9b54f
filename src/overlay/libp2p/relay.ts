// libp2p's circuit relay, fitted to a private overlay: a member relays to whoever is connected to it.
import { setMaxListeners } from 'node:events';
import {
  type CircuitRelayServerComponents,
  type CircuitRelayService,
  type CircuitRelayTransportComponents,
  circuitRelayServer,
  circuitRelayTransport,
} from '@libp2p/circuit-relay-v2';
import {
  type Connection,
  type Libp2p,
  type PeerId,
  serviceDependencies,
  type Transport,
} from '@libp2p/interface';
import { CIRCUITS_PER_PEER_MAX } from './limits.ts';

type Connections = CircuitRelayServerComponents['connectionManager'];

/** The member that carries a circuit; nothing for a direct connection. */
export function relayOf({ remoteAddr }: Connection): string | undefined {
  return /\/p2p\/(\w+)\/p2p-circuit\b/.exec(remoteAddr.toString())?.[1];
}

/** Opens circuits through other members, and accepts those that they bring. */
export function circuitEnds(components: CircuitRelayTransportComponents): Transport {
  const transport = circuitRelayTransport({ maxInboundStopStreams: CIRCUITS_PER_PEER_MAX })(
    overriding(components, {
      connectionManager: newestDirect(components.connectionManager),
      // It would ask each relay that calls for a reservation, which `reserveForConnected` has made.
      transportManager: overriding(components.transportManager, { listen: async () => {} }),
    }),
  );

  // It needs identify only to search for relays, and here every member is one.
  return Object.defineProperty(transport, serviceDependencies, { value: [] });
}

/** Carries circuits between other members. */
export function relayService(components: CircuitRelayServerComponents): CircuitRelayService {
  return circuitRelayServer({
    maxInboundHopStreams: CIRCUITS_PER_PEER_MAX,
    maxOutboundHopStreams: CIRCUITS_PER_PEER_MAX,
    maxOutboundStopStreams: CIRCUITS_PER_PEER_MAX,
    // Reservations come with connections, and not on request.
    reservations: { maxReservations: 0 },
  })(overriding(components, { connectionManager: newestDirect(components.connectionManager) }));
}

/**
 * Holds a reservation, with no limit on bytes or time, for as long as a peer has a direct connection.
 * The overlay's key has admitted it already, so it has nothing to ask for, renew or get back after a
 * restart. A reservation made on request would also cut its circuits soon after its second renewal.
 */
export function reserveForConnected(libp2p: Libp2p, { reservations }: CircuitRelayService): void {
  const controllers = new Map<string, AbortController>();

  libp2p.addEventListener('connection:open', ({ detail: connection }) => {
    const { remotePeer, remoteAddr } = connection;
    if (!canCarryCircuits(connection) || reservations.has(remotePeer)) return;

    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    controllers.set(remotePeer.toString(), controller);

    const signal = Object.assign(controller.signal, { reset: () => {}, clear: () => {} });
    reservations.set(remotePeer, { addr: remoteAddr, expiry: new Date(8.64e15), signal });
  });

  libp2p.addEventListener('connection:close', ({ detail: { remotePeer } }) => {
    if (libp2p.getConnections(remotePeer).some(canCarryCircuits)) return;

    reservations.delete(remotePeer);
    controllers.get(remotePeer.toString())?.abort();
    controllers.delete(remotePeer.toString());
  });
}

function canCarryCircuits(connection: Connection): boolean {
  return connection.status === 'open' && relayOf(connection) === undefined;
}

/** The library takes a peer's oldest connection, which may be half open, or a circuit itself. */
function newestDirect(connections: Connections): Connections {
  return overriding(connections, {
    getConnections: (peer?: PeerId) =>
      connections.getConnections(peer).filter(canCarryCircuits).reverse(),
  });
}

function overriding<T extends object>(base: T, overrides: Partial<T>): T {
  return new Proxy(base, {
    get: (_base, key) => Reflect.get(Object.hasOwn(overrides, key) ? overrides : base, key),
  });
}
