import { expect, test } from 'vitest';
import { Attempt } from '../../src/sources/network/attempt.ts';
import { manualClock } from './origins.ts';

test('an attempt is not cut short by the timeout or the caller of one that has ended', async () => {
  const clock = manualClock();
  const caller = new AbortController();
  const first = new Attempt(clock, 100, caller.signal);
  expect(first.end()).toBe('in-time');

  const second = new Attempt(clock, 1_000, new AbortController().signal);
  expect(second.signal).toBe(first.signal);
  caller.abort();
  await clock.advance(999);
  expect(second.signal.aborted).toBe(false);

  await clock.advance(1);
  expect(second.end()).toBe('timed-out');
  expect(new Attempt(clock, 100, new AbortController().signal).signal.aborted).toBe(false);
});

test('a caller that gives up cancels all its attempts, and any that it makes later', () => {
  const caller = new AbortController();
  const attempt = () => new Attempt(manualClock(), 100, caller.signal);
  const attempts = [attempt(), attempt()];

  caller.abort();

  expect([...attempts, attempt()].map((one) => one.end())).toEqual(Array(3).fill('cancelled'));
});
