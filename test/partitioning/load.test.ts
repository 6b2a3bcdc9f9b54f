import { expect, test } from 'vitest';
import { effectiveDonation } from '../../src/partitioning/donation.ts';
import { capacityOf, capacitySchema, loadOf, projectLoad } from '../../src/partitioning/load.ts';

const MB = 2 ** 20;
const machine = {
  cpuCores: 2,
  diskBytes: 2e10,
  memoryBytes: 2048 * MB,
  bandwidthBitsPerSecond: 1e8,
};
const idle = { cpuShare: 0, memoryBytes: 0, fetchesPerSecond: 0, cqs: 0 };

test('a default peer on 2 cores has room with 100,000 CQs over 1,000 sources every 10 s', () => {
  const used = { cpuShare: 0.3, memoryBytes: 400 * MB, fetchesPerSecond: 100, cqs: 100_000 };
  expect(loadOf(used, effectiveDonation(machine, 1), machine)).toBeLessThan(0.6);
});

test.each([2, 4, 8])(
  'a donation of %d carries its share of 600 fetches a second lightly',
  (pledge) => {
    const fetchesPerSecond = (600 * pledge) / 14;
    const used = {
      cpuShare: fetchesPerSecond / 1000,
      memoryBytes: 200 * MB,
      fetchesPerSecond,
      cqs: 600,
    };
    expect(loadOf(used, pledge, machine)).toBeLessThan(0.5);
  },
);

test.each([
  ['fetchesPerSecond', 2000],
  ['cqs', 300_000],
  ['cpuShare', 0.6],
  ['memoryBytes', 1200 * MB],
])('%s of %d fills a donation of 1, and not one of 10', (measure, amount) => {
  expect(loadOf({ ...idle, [measure]: amount }, 1, machine)).toBeGreaterThan(1);
  expect(loadOf({ ...idle, [measure]: amount }, 10, machine)).toBeLessThan(0.7);
});

test('no donation pledges more than a small container has', () => {
  const container = { ...machine, cpuCores: 0.25, memoryBytes: 256 * MB };
  expect(loadOf({ ...idle, cpuShare: 0.25 }, 10, container)).toBeGreaterThan(1);
  expect(loadOf({ ...idle, memoryBytes: 240 * MB }, 10, container)).toBeGreaterThan(1);
});

test('a capacity crosses the wire, and new demand adds to what is measured', () => {
  const sent = capacityOf({ ...idle, cpuShare: 0.2, memoryBytes: 256 * MB }, 1, machine);
  const capacity = capacitySchema.parse(JSON.parse(JSON.stringify(sent)));

  expect(projectLoad(capacity)).toBeCloseTo(0.4);
  expect(projectLoad(capacity, { fetchesPerSecond: 300, cqs: 0 })).toBeCloseTo(0.7);
  expect(projectLoad(capacity, { fetchesPerSecond: 0, cqs: 125_000 })).toBeCloseTo(0.75);
  expect(capacitySchema.safeParse({ ...capacity, cqsMax: 0 }).success).toBe(false);
});
