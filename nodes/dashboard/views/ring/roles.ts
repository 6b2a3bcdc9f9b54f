// What a peer is to a CQ.
import type { Placed } from '../../../../src/peer/views.ts';

export function rolesOf(peer: string, cq: Placed | undefined): string[] {
  return [
    ...(cq?.owner === peer ? ['owner'] : []),
    ...(cq?.executor === peer ? ['executor'] : []),
    ...(cq?.owner !== peer && cq?.replicas.includes(peer) ? ['replica'] : []),
  ];
}
