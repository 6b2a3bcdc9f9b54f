// Ownership, arcs and lists on the identifier circle, against brute force.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arcHolds } from '../../src/dht/key.ts';
import { Ring } from '../../src/dht/ring.ts';
import { keyAt, pointsOf, trueRing } from './true-ring.ts';

const ringPeer = fc.record({
  peer: fc.nat(999).map((number) => `p${number}`),
  donation: fc.integer({ min: 1, max: 10 }),
});
const ringPeers = fc.uniqueArray(ringPeer, {
  minLength: 1,
  maxLength: 12,
  selector: ({ peer }) => peer,
});
const key = fc.bigInt(0n, 2n ** 128n - 1n).map(keyAt);
const count = fc.nat(8);

const forAll = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 200 });

test('the owner is the numerically closest identifier, on either side (2.3.2.3)', () => {
  forAll(ringPeers, key, (ringPeers, key) => {
    expect(Ring.of(ringPeers).owner(key).point).toBe(trueRing(ringPeers).owner(key).point);
  });
});

test('an arc holds exactly the keys of one identifier, to the last bit', () => {
  forAll(ringPeers, key, (ringPeers, key) => {
    const ring = Ring.of(ringPeers);
    const arc = ring.arc(key);
    const { owner } = trueRing(ringPeers);
    const edges = [arc.from, arc.to].map((edge) => BigInt(`0x${edge}`));

    for (const probe of [key, ...edges.flatMap((edge) => [keyAt(edge - 1n), keyAt(edge)])]) {
      expect(arcHolds(arc, probe)).toBe(owner(probe).point === owner(key).point);
      expect(ring.owner(probe).point).toBe(owner(probe).point);
    }
  });
});

test('a list is the owner, then distinct peers from right and left in turn (2.3.5.1)', () => {
  forAll(ringPeers, key, count, (ringPeers, key, count) => {
    const list = Ring.of(ringPeers).around(key, count);

    expect(list).toEqual(trueRing(ringPeers).around(key, count));
    expect(new Set(list).size).toBe(Math.min(count + 1, ringPeers.length));
  });
});

test("a newcomer outside an identifier's span does not change its list", () => {
  forAll(ringPeers, fc.nat(), count, (ringPeers, serial, count) => {
    const ring = Ring.of(ringPeers);
    const own = keyAt(pointsOf(ringPeers[0])[0]);
    const newcomer = { peer: `new${serial}`, donation: 1 };

    if (arcHolds(ring.span(own, count), keyAt(pointsOf(newcomer)[0]))) return;
    expect(ring.with(newcomer).around(own, count)).toEqual(ring.around(own, count));
  });
});

test('joins, leaves and changes of donation give the ring that a fresh start would', () => {
  forAll(ringPeers, ringPeer, (ringPeers, newcomer) => {
    const [first, ...rest] = ringPeers.filter(({ peer }) => peer !== newcomer.peer);
    fc.pre(first !== undefined);

    const ring = Ring.of(ringPeers)
      .with({ ...newcomer, donation: 10 })
      .with(newcomer)
      .without(new Set([first.peer]));
    expect(ring.identifiers).toEqual(Ring.of([...rest, newcomer]).identifiers);
  });
});

test('a peer owns keys in proportion to its donation (2.3.2.1)', () => {
  const ring = Ring.of(
    Array.from({ length: 400 }, (_, at) => ({ peer: `${at % 2}-${at}`, donation: at % 2 ? 8 : 2 })),
  );
  const keys = Array.from({ length: 4_096 }, (_, at) => keyAt(BigInt(at) << 116n));

  const large = keys.filter((key) => ring.owner(key).peer.startsWith('1-'));
  expect(large.length / keys.length).toBeCloseTo(0.8, 1);
});
