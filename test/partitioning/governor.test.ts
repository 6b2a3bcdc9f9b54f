import { expect, test } from 'vitest';
import { DonationGovernor } from '../../src/partitioning/governor.ts';

const resources = { cpuCores: 8, diskBytes: 2e11, memoryBytes: 16e9, bandwidthBitsPerSecond: 1e8 };
const nothing = { fetchesPerSecond: 0, cqs: 0 };

/** `run` samples every 5 s, and returns each donation that the peer passed through. */
function governed(donation, uptime = { sessions: 0, uptimeMs: 0 }) {
  const governor = new DonationGovernor({ donation, resources, uptime });
  let atMs = 0;
  let cpuMs = 900;

  const step = (ms, { cpuShare = 0, ...demand }) => {
    atMs += ms;
    cpuMs += cpuShare * ms;
    governor.sample({ atMs, usage: { cpuMs, memoryBytes: 1e8 }, ...nothing, ...demand });
  };
  const run = (seconds, work = () => ({})) => {
    const seen = [governor.donation];
    for (let passed = 0; passed < seconds; passed += 5) {
      step(5000, work(governor.donation));
      if (governor.donation !== seen.at(-1)) seen.push(governor.donation);
    }
    return seen;
  };

  step(0, {});
  return { governor, step, run };
}

test('a burst of CPU does not fill even the smallest donor, and lasting use does', () => {
  const { governor, run } = governed(1);
  run(20, () => ({ cpuShare: 1.5 }));
  expect(governor.load({ fetchesPerSecond: 100, cqs: 10_000 })).toBeLessThan(0.5);

  run(300, () => ({ cpuShare: 1 }));
  expect(governor.load(nothing)).toBeGreaterThan(1);
});

test('demand counts at once', () => {
  const { governor } = governed(1);
  expect(governor.load({ fetchesPerSecond: 3000, cqs: 300 })).toBe(3);
  expect(governor.capacity({ fetchesPerSecond: 3000, cqs: 300 }).workLoad).toBe(3);
});

test('2.3.2.3: a lasting overload drops identifiers one by one, and they come back', () => {
  const { governor, run } = governed(4);
  const overload = () => ({ fetchesPerSecond: 5000 });

  expect(run(55, overload)).toEqual([4]);
  expect(run(3600, overload)).toEqual([4, 3, 2, 1]);
  expect(governor.pledge).toBe(4);
  expect(governor.load({ fetchesPerSecond: 2000, cqs: 0 })).toBe(0.5);

  expect(run(290)).toEqual([1]);
  expect(run(3600)).toEqual([1, 2, 3, 4]);
});

test('short overloads do not add up', () => {
  const { run } = governed(4);
  for (let round = 0; round < 20; round++) {
    expect(run(40, () => ({ fetchesPerSecond: 9000 }))).toEqual([4]);
    run(5);
  }
});

test.each([
  [1100, [4, 3]],
  [2100, [4, 3, 2, 1]],
])('with %d fetches a second for each identifier, the donation settles', (each, expected) => {
  const { run } = governed(4);
  expect(run(86_400, (donation) => ({ fetchesPerSecond: each * donation }))).toEqual(expected);
});

test('a pause, or a repeated sample, drops nothing', () => {
  const { governor, step } = governed(4);
  step(3_600_000, { fetchesPerSecond: 9000 });
  step(0, { fetchesPerSecond: 9000 });

  expect(governor.donation).toBe(4);
  expect(governor.load(nothing)).toBeLessThan(0.1);
});

test('appendix A: an automatic donation starts whole, and after short sessions grows with uptime', () => {
  expect(governed('auto').run(7200)).toEqual([4]);

  const { governor, run } = governed('auto', { sessions: 2, uptimeMs: 60_000 });
  expect(governor.pledge).toBe(4);
  expect(run(4 * 3600)).toEqual([1, 2, 3, 4]);
});

test('a configured donation ignores uptime', () => {
  expect(governed(7, { sessions: 50, uptimeMs: 1000 }).run(600)).toEqual([7]);
});
