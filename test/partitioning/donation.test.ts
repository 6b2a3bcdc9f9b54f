import { expect, test } from 'vitest';
import { effectiveDonation, reliabilityOf } from '../../src/partitioning/donation.ts';

const board = { cpuCores: 1, diskBytes: 5e8, memoryBytes: 5e8, bandwidthBitsPerSecond: 1e6 };
const laptop = { cpuCores: 8, diskBytes: 2e11, memoryBytes: 16e9, bandwidthBitsPerSecond: 1e8 };
const server = { cpuCores: 64, diskBytes: 4e12, memoryBytes: 256e9, bandwidthBitsPerSecond: 25e9 };

test('appendix A: ED = rel × (c / 5) × Σ RI × PD × RP', () => {
  // The laptop's powers are 4, 4, 5 and 3, which weigh 4.05 together.
  expect(effectiveDonation(laptop, 1)).toBe(4);
  expect(effectiveDonation(laptop, 1, 1)).toBe(8);
  expect(effectiveDonation(laptop, 0.5)).toBe(2);
});

test('appendix A: it spans 1 to 10', () => {
  expect(effectiveDonation(server, 1, 1)).toBe(10);
  expect(effectiveDonation(board, 1)).toBe(1);
  expect(effectiveDonation(server, 0)).toBe(1);
});

test.each(Object.keys(board))('%s counts', (resource) => {
  const better = { ...board, [resource]: server[resource] };
  expect(effectiveDonation(better, 1, 1)).toBeGreaterThan(effectiveDonation(board, 1, 1));
});

test('appendix A: reliability is the mean session over an hour, and 1 at first', () => {
  expect(reliabilityOf({ sessions: 0, uptimeMs: 0 })).toBe(1);
  expect(reliabilityOf({ sessions: 4, uptimeMs: 3_600_000 })).toBe(0.25);
  expect(reliabilityOf({ sessions: 2, uptimeMs: 86_400_000 })).toBe(1);
});
