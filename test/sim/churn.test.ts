// The churn experiment, at a size that runs in seconds.
import { expect, test } from 'vitest';
import { churn } from '../../sim/churn/experiment.ts';

const SMALL = { peers: 40, cqs: 800, minutes: 5, serviceTime: 10 * 60_000, rf: 4, seed: 1 };

const run = (flags) => churn({ ...SMALL, ...flags }, () => {});

test('with rf 4, crashes lose no CQ, no notification and no change', async () => {
  const { summary } = await run();

  expect(summary).toMatchObject({ lostCqs: 0, lostNotifications: 0, missedChanges: 0 });
  expect(summary.crashes).toBeGreaterThan(10);
  expect(summary.notifications).toBeGreaterThan(10);
  expect(summary.meanLookupHops).toBeLessThanOrEqual(Math.log2(SMALL.peers) / 2 + 1);
}, 300_000);

test('with rf 0, crashes lose CQs', async () => {
  expect((await run({ rf: 0 })).summary.lostCqs).toBeGreaterThan(0);
}, 300_000);

test('the same seed gives the same output, and another seed another', async () => {
  const tiny = { peers: 8, cqs: 60, minutes: 3, serviceTime: 5 * 60_000 };
  const outcome = await run(tiny);

  expect(await run(tiny)).toEqual(outcome);
  expect((await run({ ...tiny, seed: 2 })).summary).not.toEqual(outcome.summary);
}, 300_000);
