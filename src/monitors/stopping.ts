// A CQ's stop condition, by time or by count.
import type { Stop } from '../cq/stop.ts';
import type { Cancel } from '../runtime/clock.ts';
import type { Tasks } from '../runtime/tasks.ts';
import { WALL_CLOCK_CHECK_MS } from './limits.ts';
import type { RunEvent } from './run.ts';

const RETRY_MS = 1_000;

/** The event that ends a CQ which has notified so often, if it has. */
export function stopAfter(stop: Stop | undefined, count: number): RunEvent | undefined {
  if (!stop || !('notifications' in stop) || count < stop.notifications) return undefined;
  return { kind: 'stopped', reason: `It has notified ${count === 1 ? 'once' : `${count} times`}.` };
}

/** Calls `stop` when the condition is met, and again each second until it is cancelled. */
export function awaitStop(
  tasks: Tasks,
  condition: Stop | undefined,
  { createdAt, fired }: { createdAt: number; fired: number },
  stop: (event: RunEvent) => unknown,
): Cancel | undefined {
  const counted = stopAfter(condition, fired);
  const time = counted ? 0 : timeOf(condition, createdAt);
  if (time === undefined) return undefined;

  let cancel: Cancel;
  const wait = (delayMs: number): void => {
    cancel = tasks.after(Math.min(delayMs, 10 * WALL_CLOCK_CHECK_MS), () => {
      const leftMs = time - tasks.clock.now();
      wait(leftMs > 0 ? leftMs : RETRY_MS);
      return leftMs > 0 || stop(counted ?? { kind: 'stopped', reason: 'Its time is up.' });
    });
  };
  wait(time - tasks.clock.now());
  return () => cancel();
}

function timeOf(stop: Stop | undefined, createdAt: number): number | undefined {
  if (!stop || 'notifications' in stop) return undefined;
  return 'at' in stop ? stop.at : createdAt + stop.afterMs;
}
