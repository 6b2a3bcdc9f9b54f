// The ring by brute force over every peer: the oracle for ownership and lists.
import { createHash } from 'node:crypto';

const CIRCLE = 2n ** 128n;

export function pointsOf({ peer, donation }) {
  return Array.from({ length: donation }, (_, at) => {
    const digest = createHash('sha256').update(JSON.stringify(['identifier', peer, at]));
    return BigInt(`0x${digest.digest('hex').slice(0, 32)}`);
  });
}

export function keyAt(point) {
  return ((point + CIRCLE) % CIRCLE).toString(16).padStart(32, '0');
}

export function trueRing(ringPeers) {
  const spots = ringPeers.flatMap((ringPeer) =>
    pointsOf(ringPeer).map((point) => ({ peer: ringPeer.peer, point })),
  );
  const ahead = (from, to) => (to - from + CIRCLE) % CIRCLE;
  const nearestFirst = (gapOf) =>
    spots
      .map((spot) => ({ ...spot, gap: gapOf(spot.point) }))
      .sort((a, b) => (a.gap < b.gap ? -1 : 1));

  /** Midway between two identifiers, the one before the key wins. */
  const owner = (key) => {
    const point = BigInt(`0x${key}`);
    const [before] = nearestFirst((other) => ahead(other, point));
    const [after] = nearestFirst((other) => ahead(point, other));
    return before.gap <= after.gap ? before : after;
  };

  const around = (key, count) => {
    const { peer, point } = owner(key);
    const right = nearestFirst((other) => ahead(point, other));
    const left = nearestFirst((other) => ahead(other, point));

    const peers = [peer];
    while (peers.length <= count && peers.length < ringPeers.length) {
      const side = peers.length % 2 === 1 ? right : left;
      peers.push(side.find((spot) => !peers.includes(spot.peer)).peer);
    }
    return peers;
  };
  return { owner, around };
}
