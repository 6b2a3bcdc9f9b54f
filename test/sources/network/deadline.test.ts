import { expect, test } from 'vitest';
import { Deadline } from '../../../src/sources/network/deadline.ts';
import { manualClock } from '../origins.ts';

test('a fetch is not cut short by the timeout or the caller of one that has ended', async () => {
  const clock = manualClock();
  const caller = new AbortController();
  const first = new Deadline(clock, 100, caller.signal);
  expect(first.end()).toBe('in-time');

  const second = new Deadline(clock, 1_000, new AbortController().signal);
  expect(second.signal).toBe(first.signal);
  caller.abort();
  await clock.advance(999);
  expect(second.signal.aborted).toBe(false);

  await clock.advance(1);
  expect(second.end()).toBe('timed-out');
  expect(new Deadline(clock, 100, new AbortController().signal).signal.aborted).toBe(false);
});

test('a caller that gives up cancels all its fetches, and any that it makes later', () => {
  const caller = new AbortController();
  const deadline = () => new Deadline(manualClock(), 100, caller.signal);
  const deadlines = [deadline(), deadline()];

  caller.abort();

  expect([...deadlines, deadline()].map((one) => one.end())).toEqual(Array(3).fill('cancelled'));
});
