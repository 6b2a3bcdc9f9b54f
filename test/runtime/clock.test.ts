// The system clock's timers, and sleeping on any clock.
import { getEventListeners } from 'node:events';
import { afterEach, expect, test, vi } from 'vitest';
import { sleep, systemClock } from '../../src/runtime/clock.ts';

const DAY_MS = 24 * 3_600_000;

afterEach(() => vi.useRealTimers());

test('a delay beyond 32 bits is waited out, and can be cancelled on the way', () => {
  vi.useFakeTimers();
  const [kept, cancelled] = [vi.fn(), vi.fn()];
  systemClock.after(90 * DAY_MS, kept);
  const cancel = systemClock.after(90 * DAY_MS, cancelled);

  vi.advanceTimersByTime(90 * DAY_MS - 1);
  expect(kept).not.toHaveBeenCalled();

  cancel();
  vi.advanceTimersByTime(1);
  expect(kept).toHaveBeenCalledOnce();
  expect(cancelled).not.toHaveBeenCalled();
});

test('an abort ends a sleep, which leaves no timer or listener behind', async () => {
  vi.useFakeTimers();
  const waking = new AbortController();
  const short = sleep(systemClock, 10, waking.signal);
  vi.advanceTimersByTime(10);
  await short;
  expect(getEventListeners(waking.signal, 'abort')).toEqual([]);

  const long = sleep(systemClock, DAY_MS, waking.signal);
  waking.abort();
  await long;
  await sleep(systemClock, DAY_MS, waking.signal);
  expect(vi.getTimerCount()).toBe(0);
});
