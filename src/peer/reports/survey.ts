// Asks each known peer how it is doing, for a picture of the ring.
import { z } from 'zod';
import { identifiersOf } from '../../dht/identifiers.ts';
import { method, type Rpc } from '../../overlay/rpc.ts';
import { attempt } from '../../runtime/errors.ts';
import type { PeerView, SurveyedPeer } from '../views.ts';

export const WORKLOAD = method({
  name: 'workload',
  request: z.null(),
  reply: z.object({ load: z.number(), executing: z.int(), owned: z.int() }),
});

export type Workload = z.infer<typeof WORKLOAD.reply>;

export function survey(
  rpc: Rpc,
  peers: readonly PeerView[],
  timeoutMs: number,
): Promise<SurveyedPeer[]> {
  return Promise.all(
    peers.map(async (peer) => ({
      ...peer,
      identifiers: identifiersOf(peer).map(({ key }) => key),
      ...(peer.state === 'alive' && (await attempt(rpc.call(peer, WORKLOAD, null, { timeoutMs })))),
    })),
  );
}
