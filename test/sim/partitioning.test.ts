import { describe, expect, test } from 'vitest';
import { trialRunner } from '../../sim/figures/trials.ts';
import { measure } from '../../sim/partitioning/measures.ts';
import { place } from '../../sim/partitioning/placement.ts';
import { takeSnapshot } from '../../sim/partitioning/snapshot.ts';
import { drawWorkload } from '../../sim/partitioning/workload.ts';

// The paper's set-up at a 32nd of its size, where a = 5 groups as much as the paper's a = 10.
const sizes = { seed: 1, peers: 312, cqs: 31_250, sources: 156 };
const run = trialRunner(sizes, () => {});
const measures = (grouping, variant = {}) => run({ grouping, ...variant }).measures;

test('2.4.2.3: the measures of a placement that is small enough to work out', () => {
  const [a, b] = [0, 1].map((index) => ({ index, fetchKey: `source-${index}` }));
  const workload = {
    seed: 1,
    donors: [{ peer: 'only', donation: 2 }],
    cqs: [
      { source: a, item: 0 },
      { source: a, item: 0 },
      { source: a, item: 9 },
      { source: b, item: 0 },
    ],
    pingMs: (_, source) => [100, 30][source],
  };
  const snapshot = takeSnapshot(workload, 'buckets', () => {});
  const busy = place(snapshot, { matching: 'optimized' }, () => {});
  const idle = { index: 1, peer: 'idle', donation: 1, items: new Map(), groups: 0, cqs: 0 };

  // Three groups and four CQs cost 3 + 4 × 0.25, so the loads are 2 and 0.
  expect(measure(workload, [...busy, idle])).toEqual({
    maxGroups: 3,
    meanLoad: 1,
    maxLoad: 2,
    balance: 1,
    fetchesPerSource: 1,
    netCost: (100 + 100 + 30) / 2,
    loadVariance: 1,
    meanGroups: 1.5,
    meanGroupSize: 4 / 3,
    idlePeers: 1,
  });
});

test('2.4: the workload has the stated distributions', () => {
  const share = (values, holds) => values.filter(holds).length / values.length;
  const normal = drawWorkload({ ...sizes, sources: 600, interest: 'normal' });
  const zipf = drawWorkload({ ...sizes, sources: 600, interest: 'zipf' });
  const pings = normal.cqs.map(({ source }, index) => normal.pingMs(index % 312, source.index));

  expect(share(normal.cqs, ({ source }) => Math.abs(source.index - 299.5) < 100)).toBeCloseTo(
    0.68,
    1.7,
  );
  // The 600th harmonic number is 6.975.
  expect(share(zipf.cqs, ({ source }) => source.index === 0)).toBeCloseTo(1 / 6.975, 2);
  expect(share(normal.donors, ({ donation }) => Math.abs(donation - 5) <= 1)).toBeCloseTo(0.68, 1);
  expect(share(pings, (ms) => ms >= 10 && ms <= 1000)).toBe(1);
  expect(share(pings, (ms) => ms < 109)).toBeCloseTo(0.1, 2);
});

test('2.4.1: a larger grouping factor gives fewer and larger groups, and idle peers at last', () => {
  const [none, some, much] = [0, 5, 11].map((factor) => measures(factor));

  expect(none.meanGroupSize).toBeLessThan(1.3);
  expect(some.maxGroups).toBeLessThan(none.maxGroups / 2);
  expect(much.maxGroups).toBeLessThan(some.maxGroups / 2);
  expect(much.meanGroupSize).toBeGreaterThan(10);
  expect([none.idlePeers, Math.sign(much.idlePeers)]).toEqual([0, 1]);
});

describe('2.4.2.4', () => {
  test('optimized matching beats random and strict on load, network cost and balance', () => {
    for (const matching of ['random', 'strict']) {
      for (const name of ['meanLoad', 'netCost', 'balance']) {
        expect(measures(5)[name]).toBeLessThan(0.8 * measures(5, { matching })[name]);
      }
    }
  });

  test('too much grouping costs optimized matching its better balance', () => {
    expect(measures(11).balance).toBeGreaterThan(measures(11, { matching: 'random' }).balance);
  });

  test('Zipf interest balances worse than normal interest', () => {
    expect(measures(5, { interest: 'zipf' }).balance).toBeGreaterThan(2 * measures(5).balance);
  });
});

test.each([
  ['PLF', 'balance'],
  ['CAF', 'meanLoad'],
  ['SDF', 'netCost'],
])('2.4.3: without %s, %s is worse', (without, name) => {
  expect(measures(3, { without })[name]).toBeGreaterThan(1.05 * measures(3)[name]);
});

test('2.4.3: a longer neighbour list lowers the network cost', () => {
  expect(measures(3, { radius: 4 }).netCost).toBeLessThan(0.8 * measures(3).netCost);
});

test.each(['normal', 'zipf'])(
  'buckets save fetches and load under %s interest, and lose on balance',
  (interest) => {
    const buckets = measures('buckets', { interest });
    const paper = measures(5, { interest });

    expect(buckets.fetchesPerSource).toBeLessThanOrEqual(2.5);
    expect(buckets.meanLoad).toBeLessThanOrEqual(0.8 * paper.meanLoad);
    expect(buckets.maxLoad).toBeLessThanOrEqual(1.1 * Math.max(20, paper.maxLoad));
    expect(buckets.balance).toBeGreaterThan(paper.balance);
  },
);
