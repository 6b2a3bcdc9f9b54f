// Leaves and fingers: the few peers that are enough to reach any key (thesis 2.3.3).
import { expect, test } from 'vitest';
import { keyOf } from '../../src/dht/key.ts';
import { Ring } from '../../src/dht/ring.ts';
import { fingersOf, LeafSet } from '../../src/dht/routing-table.ts';
import { trueRing } from './true-ring.ts';

const LEAVES = 8;

function overlayOf(size) {
  const ringPeers = Array.from({ length: size }, (_, at) => ({ peer: `p${at}`, donation: 1 }));
  const whole = Ring.of(ringPeers);

  const viewOf = (peer) => {
    const self = { peer, donation: 1 };
    const leaves = new LeafSet(whole, self, LEAVES);
    const known = new Set([peer, ...leaves.peers, ...fingersOf(whole, self, leaves).peers]);
    return Ring.of(ringPeers.filter((ringPeer) => known.has(ringPeer.peer)));
  };
  return { ringPeers, whole, viewOf };
}

test.each([64, 1_024])('among %i peers, each knows O(log N) others', (size) => {
  const { ringPeers, viewOf } = overlayOf(size);
  for (const { peer } of ringPeers.slice(0, 20)) {
    expect(viewOf(peer).identifiers.length).toBeLessThanOrEqual(LEAVES + 2 * Math.log2(size));
  }
});

test('asking the closest known peer reaches the true owner in half of log N hops, plus one', () => {
  const { ringPeers, viewOf } = overlayOf(1_024);
  const { owner } = trueRing(ringPeers);
  let hops = 0;

  for (const { peer: start } of ringPeers.slice(0, 100)) {
    const key = keyOf('wanted by', start);
    let peer = start;
    for (let next = viewOf(peer).owner(key).peer; next !== peer; hops++) {
      peer = next;
      next = viewOf(peer).owner(key).peer;
    }
    expect(peer).toBe(owner(key).peer);
  }
  expect(hops / 100).toBeLessThanOrEqual(6);
});

test('looking up the gaps fills a table that has only leaves', () => {
  const { ringPeers, whole } = overlayOf(1_024);
  const [self] = ringPeers;
  const leaves = new LeafSet(whole, self, LEAVES);
  let ring = Ring.of(ringPeers.filter(({ peer }) => peer === self.peer || leaves.peers.has(peer)));

  const { gaps } = fingersOf(ring, self, leaves);
  for (const gap of gaps) ring = ring.with({ peer: whole.owner(gap).peer, donation: 1 });

  expect(gaps.length).toBeGreaterThan(10);
  expect(fingersOf(ring, self, leaves).gaps).toEqual(fingersOf(whole, self, leaves).gaps);
});
