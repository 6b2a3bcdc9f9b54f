// Fault injection: the guarantees hold, a seed replays, and the checkers can fail.
import { expect, test } from 'vitest';
import { faults } from '../../sim/faults/experiment.ts';
import { runFaults } from '../../sim/faults/fault-run.ts';

const quietly = () => {};

test('no guarantee is broken in a quick set of runs', async () => {
  const { summary, failure } = await faults({ runs: 15, seed: 1 }, quietly);

  expect(failure).toBeUndefined();
  expect(summary).toMatchObject({ runs: 15, violations: 0 });
  expect(summary.faults).toBeGreaterThan(50);
  expect(summary.notifications).toBeGreaterThan(50);
}, 300_000);

test('the same seed gives the same trace, and another seed another', async () => {
  const { trace } = await runFaults(3);

  expect((await runFaults(3)).trace).toEqual(trace);
  expect((await runFaults(4)).trace).not.toEqual(trace);
});

test.each([
  ['replication', '1'],
  ['tombstones', '2'],
  ['epochs', '5'],
])(
  'without %s, guarantee %s is seen to break',
  async (mechanism, guarantee) => {
    const broken = new Set();
    for (let seed = 1; seed <= 100 && !broken.has(guarantee); seed++) {
      for (const { rule } of (await runFaults(seed, mechanism)).violations) broken.add(rule);
    }
    expect([...broken]).toContain(guarantee);
  },
  300_000,
);

test('a failure gives its seed and its trace', async () => {
  const { summary, failure } = await faults({ runs: 2, seed: 1, disable: 'replication' }, quietly);

  expect(summary.violations).toBeGreaterThan(0);
  expect(failure).toMatch(/The trace of seed \d+:.*VIOLATION.*--runs 1 --seed N/s);
});
