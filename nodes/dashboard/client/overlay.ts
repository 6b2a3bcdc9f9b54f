// What every view knows of the overlay.
import { createContext } from 'preact';
import type { PeerStatus, PeerView } from '../../../src/peer/views.ts';
import { api } from './api.ts';

export interface Overlay {
  readonly status?: PeerStatus;
  readonly peers: readonly PeerView[];
}

export const OverlayContext = createContext<Overlay>({ peers: [] });

const PEER_COLOURS = 8;

export async function loadOverlay(): Promise<Overlay> {
  const [status, { peers }] = await Promise.all([api.status(), api.peers()]);
  return { status, peers };
}

/** The class that gives a peer the same colour in every view. */
export function colourClassOf({ peers }: Overlay, id: string): string {
  const index = peers.findIndex(({ peer }) => peer === id);
  return index < 0 ? 'peer-unknown' : `peer-${index % PEER_COLOURS}`;
}
