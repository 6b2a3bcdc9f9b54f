import { expect, test } from 'vitest';
import { drawPopulation, runDepartures } from '../../sim/availability/departures.ts';
import { deadlyFailureProbability } from '../../sim/availability/formula.ts';
import { linkMembers, unlink } from '../../sim/availability/shrinking-ring.ts';
import { seededRandom, shuffled } from '../../src/runtime/random.ts';

const usual = { rf: 2, failProbability: 1, recoveryTimeMs: 60_000, serviceTimeMs: 1_800_000 };
const population = drawPopulation({ seed: 1, peers: 6000, cqs: 600_000, identifiers: 5 });
const run = (model, on = population) => runDepartures(on, { ...usual, ...model }, () => {});
const deadly = (model) => run(model).deadlyFailures.length;

test("2.3.5.2: the formula gives 2.37e-13 for the paper's example, and keeps smaller values", () => {
  const example = {
    rf: 4,
    failProbability: 0.1,
    recoveryTimeMs: 30_000,
    serviceTimeMs: 3_600_000,
    identifiers: 5,
  };
  expect(deadlyFailureProbability(example).toPrecision(3)).toBe('2.37e-13');
  // Each further replica multiplies it by 0.1 × (1 - e^(-1/120)) = 8.2987e-4.
  expect(deadlyFailureProbability({ ...example, rf: 8 }).toPrecision(3)).toBe('1.12e-25');
  expect(deadlyFailureProbability({ ...example, rf: 0, failProbability: 1 })).toBe(1);
});

test('2.4.4: more replicas, faster recovery and longer service each mean fewer deadly failures', () => {
  const base = deadly({});
  expect(deadly({ rf: 3 })).toBeLessThan(base / 5);
  expect(deadly({ recoveryTimeMs: 20_000 })).toBeLessThan(base / 3);
  expect(deadly({ serviceTimeMs: 3_600_000 })).toBeLessThan(base / 2);
  expect(deadly({ rf: 4, recoveryTimeMs: 30_000 })).toBe(0);
});

test.each([
  [1, 1],
  [1, 0.5],
  [2, 1],
])(
  'at rf %d and pf %d the count is near rf + 1 times the formula, as any holder may fail first',
  (rf, failProbability) => {
    const model = { ...usual, rf, failProbability, identifiers: 5 };
    const ratio = deadly(model) / (6000 * (rf + 1) * deadlyFailureProbability(model));
    expect(ratio).toBeGreaterThan(0.7);
    expect(ratio).toBeLessThan(1.3);
  },
);

test('peers that hand over lose nothing, even with no replica', () => {
  expect(deadly({ rf: 0, failProbability: 0 })).toBe(0);
});

test('without recovery, a CQ survives only if it began on a peer that is left', () => {
  const small = drawPopulation({ seed: 2, peers: 40, cqs: 5000, identifiers: 3 });
  const { deadlyFailures } = run({ recoveryTimeMs: Number.POSITIVE_INFINITY }, small);
  const lost = deadlyFailures.reduce((sum, { lostCqs }) => sum + lostCqs, 0);

  const lists = Array.from(small.cqPositions, (position) =>
    small.ring.around((position * 2 ** 128).toString(16).padStart(32, '0'), 2),
  );
  const peers = [...new Set(lists.flat())];
  const random = seededRandom(2 + 2 ** 32);
  const survivors = [...new Set(small.ring.identifiers.map(({ peer }) => peer))]
    .map((peer) => ({ peer, stays: random(), fails: random() }))
    .sort((a, b) => b.stays - a.stays)
    .slice(0, 3)
    .map(({ peer }) => peer);

  expect(peers).toHaveLength(40);
  expect(lost).toBe(lists.filter((list) => !list.some((peer) => survivors.includes(peer))).length);
});

test('the linked ring has the lists and arcs of the real one as peers leave', () => {
  let { ring } = drawPopulation({ seed: 3, peers: 30, cqs: 1, identifiers: 4 });
  const members = shuffled(seededRandom(3), linkMembers(ring));
  const position = (key) => Number.parseInt(key, 16) / 2 ** 128;

  while (members.length > 5) {
    for (const { peer, nodes } of members) {
      const keys = ring.identifiers.filter((one) => one.peer === peer).map(({ key }) => key);
      for (const [index, key] of keys.entries()) {
        const place = nodes[index];
        for (const rf of [0, 3, 4]) {
          expect(place.replicationList(rf).map((one) => one.peer)).toEqual(ring.around(key, rf));
        }
        expect(place.arc().from).toBeCloseTo(position(ring.arc(key).from), 12);
        expect(place.arc().to).toBeCloseTo(position(ring.arc(key).to), 12);
      }
    }

    const leaver = members.pop();
    unlink(leaver);
    ring = ring.without(new Set([leaver.peer]));
  }
});
